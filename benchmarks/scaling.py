"""How the simulator's time and memory grow with workers, replicates, m, t_end and n."""

from dataclasses import replace

from groupsel import abm

from .timing import in_new_process, print_table, seconds
from .workloads import WEAK, WORKLOADS, Workload, three_strategies, two_strategies

_PEAK_MEMORY = """
import resource, sys
from benchmarks.workloads import WEAK
from groupsel import abm
abm.simulate(WEAK.model, m={m}, n=WEAK.n, times=[0, 1], replicates={runs}, workers={runs}, seed=1)
if sys.platform == "linux":  # Here ru_maxrss would count the parent's memory too.
    print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def _time(workload: Workload, replicates: int, *, workers: int = 1, repeats: int = 3) -> float:
    """Seconds for one replicate, once the tables are built."""
    sizes = {"m": workload.m, "n": workload.n, "times": [0, workload.t_end], "seed": 1}
    return (
        seconds(
            lambda: abm.simulate(workload.model, replicates=replicates, workers=workers, **sizes),
            repeats=repeats,
        )
        / replicates
    )


def _workers() -> None:
    rows = []
    for workload, replicates in zip(WORKLOADS, (3000, 150, 1500, 500), strict=True):
        one, two = (_time(workload, replicates, workers=workers) for workers in (1, 2))
        rows.append([workload.name, f"{one / two:.2f}x"])
    print_table(["Workload", "Two workers against one"], rows)


def _growth() -> None:
    base, rows = replace(WEAK, m=1000, t_end=20), []
    for name in ("m", "t_end"):
        times = [
            _time(replace(base, **{name: getattr(base, name) * factor}), 400 // factor)
            for factor in (1, 10, 100)
        ]
        rows.append([name, *(f"{each / times[0]:.1f}" for each in times)])
    print("Time, relative to `weak` with m = 1,000 and t_end = 20:\n")
    print_table(["Multiplied", "1x", "10x", "100x"], rows)


def _extremes() -> None:
    tiny = Workload("tiny", two_strategies(w=0.5, mutation=0), m=3, n=3, t_end=1)
    two = Workload("two", two_strategies(w=0.1, mutation=0), m=100, n=100_000, t_end=1)
    three = Workload("three", three_strategies(w=0.1, mutation=0), m=1000, n=1000, t_end=1)
    rows = [
        ["A million replicates, m = n = 3, t_end = 1", f"{1e6 * _time(tiny, 10**6):.2f} s"],
        ["Two strategies, n = 100,000, m = 100, t_end = 1", f"{_time(two, 1):.2f} s"],
        ["Three strategies, n = 1,000, m = 1,000, t_end = 1", f"{_time(three, 1):.2f} s"],
    ]
    for m, runs in ((10, 1), (10**7, 1), (10**7, 2)):
        peak = int(in_new_process(_PEAK_MEMORY.format(m=m, runs=runs))) / 1e6
        rows.append([f"Peak memory of the process, m = {m:,}, workers = {runs}", f"{peak:.0f} MB"])
    print_table(["Case", "Cost"], rows)


def main() -> None:
    _workers()
    _growth()
    _extremes()
