"""How much slower the chosen engine is than the best, over migration, w, n and m."""

import itertools
import time
from functools import partial

import numpy as np

from groupsel.abm.methods import moran_engine
from groupsel.abm.moran import jump
from groupsel.abm.runtime.ensemble import LatticeEnsemble
from groupsel.abm.runtime.threads import Control
from groupsel.abm.simulation import check_simulation
from groupsel.model import Model, punishment

from .timing import print_table, seconds

# The cost model's constants were fitted to other points.
GRIDS = {
    "DP": ((0, 0.05, 0.25, 1, 5), (0.02, 0.06, 0.3), (10, 25, 100), (14, 100, 2000)),
    "DCP": ((0, 0.25, 1, 5), (0.02, 0.3), (10, 25), (14, 300)),
}
ENGINES = ("step", "jump", "tick", "counts")


def _slowdown(model: Model, m: int, n: int) -> tuple[str, float]:
    """For 200 replicates, or as many as take 0.02 s, with their tables. The engines take turns."""
    runs, set_up, control = {}, {}, Control(np.zeros(1, np.int64), np.zeros(1))
    for method in (*ENGINES, "auto"):
        options = {"times": [0, 20 if m < 1000 else 4], "replicates": 500, "method": method}
        request, timings = check_simulation(model, m=m, n=n, seed=1, **options), []
        while len(timings) < 3 and sum(timings) < 0.05:
            jump._latest.clear()
            started, engine = time.perf_counter(), moran_engine(model, request)
            timings.append(time.perf_counter() - started)
        set_up[method] = min(timings)
        runs[method] = partial(LatticeEnsemble(request, engine).runners(1)[0], 0, control=control)
        runs[method](0)
    chosen = engine.details["method"]
    first = {name: seconds(partial(runs[name], 1)) for name in ENGINES}
    count = int(np.clip(0.004 / first[chosen], 1, 500))
    close = [name for name in ENGINES if first[name] < 3 * first[chosen]]
    rounds = [[seconds(partial(runs[name], count)) for name in close] for _ in range(5)]
    running = np.min(rounds, axis=0) / count
    costs = running * max(200, 0.02 / running.min()) + [set_up[name] for name in close]
    return f"{chosen}, not {close[costs.argmin()]}", costs[close.index(chosen)] / costs.min()


def main() -> None:
    found = {}
    _slowdown(Model(game=punishment(b=2, c=1), lam=1, w=0.1, migration=1), 10, 10)  # Loads code.
    for letters, axes in GRIDS.items():
        game = punishment(b=2, c=1, p=0.5, k=0.1, strategies=letters)
        for migration, w, n, m in itertools.product(*axes):
            model = Model(game=game, lam=2, w=w, mutation=0.02, migration=migration)
            engines, ratio = _slowdown(model, m, n)
            found[f"{letters}, migration = {migration}, w = {w}, n = {n}, m = {m}: {engines}"] = (
                ratio
            )
    ratios = np.array([*found.values()])
    over = ", ".join(f"{(ratios > limit).sum()} are over {limit}x" for limit in (1.1, 1.3))
    print(f"Of {len(ratios)} points, {over}.\n")
    worst = sorted(found, key=found.__getitem__, reverse=True)[:5]
    print_table(
        ["Worst points", "Chosen over best"], [[name, f"{found[name]:.2f}x"] for name in worst]
    )
