"""The generations model on counts, beside a numpy version that spells out every individual."""

import sys
import time
from pathlib import Path

import numpy as np

from groupsel import abm, study

_SIZES = (4, 32, 256)
_REPLICATES = 4
_PLAIN_GENERATIONS = 200


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.plain_boyd import plain_boyd

    scenario = study.read_scenario("boyd-2003")
    model, times, m = scenario.model(), scenario.recording_times(), scenario.m
    names = [*"bcpkq", "error", "mixing", "conflict", "mutation"]
    keys = {name: model.scenario()[name] for name in names}
    abm.simulate(model, m=m, n=2, times=[1])  # Compiles, or loads the cache.

    print(f"One run of `boyd-2003`: {m} groups for {times[-1]:,.0f} generations.\n")
    print("| n | groupsel (s) | numpy, by individual (s) | ratio |\n|--:|--:|--:|--:|")
    for n in _SIZES:
        started = time.process_time()
        result = abm.simulate(
            model,
            m=m,
            n=n,
            times=times,
            replicates=_REPLICATES,
            seed=1,
            workers=1,
            per_replicate=True,
        )
        ours = (time.process_time() - started) / _REPLICATES

        # Its cost is the same in every generation, so a part of the run is timed and scaled.
        counts = result["final_counts"].values[0]
        people = np.array([[np.repeat(range(3), row) for row in counts]])
        started = time.process_time()
        plain_boyd(np.random.default_rng(1), people, generations=_PLAIN_GENERATIONS, **keys)
        plain = (time.process_time() - started) * times[-1] / _PLAIN_GENERATIONS
        print(f"| {n} | {ours:.3f} | {plain:.2f} | {plain / ours:.0f}x |")


if __name__ == "__main__":
    main()
