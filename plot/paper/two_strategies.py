"""The paper's figures on two strategies. docs/gallery.md lists the values that captions omit."""

from collections.abc import Sequence
from dataclasses import replace

from ..style import LEVEL_COLOURS, strategy_colour
from .description import Keys, Panel, PaperFigure, Series, family, named, steps

_DP = {"strategies": "DP", "b": 2, "c": 1}
_GLOBAL = _DP | {"rule": "global", "theta": 2}
_FERMI = _DP | {"rule": "fermi"}
_LONG_RUN = {"t_end": 57.6}  # 9,600 steps of 0.006
_FIXED_COSTS = (0.5, 0.6, 0.7, 0.8, 0.86, 0.925)


def _checked(curves: Sequence[Series], at: Sequence[float] = ()) -> list[Series]:
    """Upwind curves, and characteristics beside each.

    A sweep is also checked at p = c + q, where the approach to all-P is slowest.
    """
    checks = []
    for curve in curves:
        neutral = round(curve.keys["c"] + curve.keys.get("q", 0), 10)
        points = sorted({*at, neutral}) if curve.at else ()
        checks.append(replace(curve, method="characteristics", at=points))
    return [*curves, *checks]


def _against_p(title: str, series: Sequence[Series], *quantities: str) -> list[Panel]:
    return [Panel("sweep", title, series, "p", quantity) for quantity in quantities]


def _steady_densities(keys: Keys, varied: Keys, fines: Sequence[float]) -> Panel:
    return Panel("density", named(varied), family("theory", {**keys, **varied}, "p", fines))


def _threshold_and_payoff(key: str, values: Sequence[float], last: float) -> list[Panel]:
    curves = family("theory", _GLOBAL | {"lam": 10}, key, values, steps(0, last, last / 300))
    return [*_against_p("", curves, "threshold"), *_against_p("λ = 10", curves, "payoff")]


def _two_edges(cost: Keys) -> Panel:
    keys, lams = {**_GLOBAL, "p": 0.9, **cost}, steps(0, 20, 0.05)
    series = [
        Series(f"D and {u}", "theory", keys | {"strategies": f"D{u}"}, lams, strategy_colour(u))
        for u in "PC"
    ]
    best = keys["b"] - keys["c"]
    limits = sorted({best, best - cost.get("q", 0)})
    return Panel("sweep", named(cost), series, "lam", "payoff", limits)


def _snapshots(lam: float, last: float) -> Panel:
    keys = _FERMI | {"s": 2, "p": 0.5, "k": 0.1, "lam": lam}
    times = [round(last * part, 10) for part in (0, 1 / 12, 1 / 4, 1 / 2, 1)]
    return Panel("density", named({"lam": lam}), _checked(family("upwind", keys, "t_end", times)))


def _success(varied: Keys) -> Panel:
    keys = {**_DP, "lam": 0.5, **varied}
    solved = Series("", "upwind", keys | {"t_end": 96}, steps(0, 2, 0.05), LEVEL_COLOURS["upwind"])
    upwind, accurate = _checked([solved], steps(0, 2, 0.25))
    series = [
        upwind,
        Series("", "theory", keys, steps(0, 2, 0.01), strategy_colour("P")),
        replace(accurate, colour=LEVEL_COLOURS["pde"]),
    ]
    return Panel("sweep", named(varied), series, "p", "success", [0.5])


def _by_fixed_cost(rule: Keys, checks: Sequence[float], *quantities: str) -> list[Panel]:
    keys = {**_DP, **_LONG_RUN, "lam": 5, **rule}
    curves = family("upwind", keys, "q", _FIXED_COSTS, steps(0, 3, 0.05))
    return _against_p(named(rule), _checked(curves, checks), *quantities)


FIGURES = [
    PaperFigure(
        "steady-densities-fraction",
        "Steady densities under the rule fraction",
        [
            _steady_densities(_DP | {"lam": 4}, {cost: 0.5, "theta": theta}, steps(0, 0.8, 0.2))
            for cost in "kq"
            for theta in (1, 2)
        ],
    ),
    PaperFigure(
        "steady-densities-global",
        "Steady densities under the rule global",
        [_steady_densities(_GLOBAL | {"lam": 2}, {"k": k}, steps(0.5, 0.8, 0.1)) for k in (0.1, 4)],
    ),
    PaperFigure(
        "threshold-per-interaction-cost",
        "Threshold and payoff under the rule global, for several costs k",
        _threshold_and_payoff("k", (10, 20, 30, 40), 1.5),
    ),
    PaperFigure(
        "threshold-fixed-cost",
        "Threshold and payoff under the rule global, for several costs q",
        _threshold_and_payoff("q", (0.5, 0.7, 0.8, 0.86, 0.925), 2.4),
    ),
    PaperFigure(
        "punishers-or-cooperators",
        "Long-run payoff with punishers and with plain cooperators",
        [_two_edges(cost) for cost in ({"q": 0.25}, {"q": 0.75}, {"k": 0.15}, {"k": 50.25})],
    ),
    PaperFigure(
        "fermi-snapshots",
        "Densities over time under the rule fermi",
        [_snapshots(0.1, 3.6), _snapshots(2, 14.4)],
    ),
    PaperFigure(
        "fermi-steady-densities",
        "Long-run densities under the rule fermi",
        [
            Panel(
                "density",
                "",
                _checked(
                    family(
                        "upwind",
                        _FERMI | _LONG_RUN | {"s": 2, "k": 0.1, "lam": 1.55},
                        "p",
                        steps(0.1, 0.9, 0.2),
                    )
                ),
            )
        ],
    ),
    PaperFigure(
        "collective-success",
        "The chance of beating an all-punisher group, beside its conjectured limit",
        [
            _success({"rule": "fermi", "s": 1, "q": 0.5}),
            _success({"rule": "pairwise", "q": 0.5}),
            _success({"rule": "tullock", "a": 0.5, "k": 2}),
            _success({"rule": "tullock", "a": 1.1, "k": 2}),
        ],
    ),
    PaperFigure(
        "fermi-fixed-cost",
        "Payoff and punishers under the rule fermi, for several costs q",
        _by_fixed_cost({"rule": "fermi", "s": 1}, (0, 0.5, 1, 1.25, 2.5), "payoff", "cooperation"),
    ),
    PaperFigure(
        "fermi-per-interaction-cost",
        "Payoff and punishers under the rule fermi, for several costs k",
        _against_p(
            "fermi, s = 1",
            _checked(
                family(
                    "upwind",
                    _FERMI | _LONG_RUN | {"lam": 2},
                    "k",
                    steps(0.6, 5.6, 1),
                    steps(0, 1.5, 0.05),
                ),
                (0, 0.25, 0.5, 0.75, 1.4),
            ),
            "payoff",
            "cooperation",
        ),
    ),
    PaperFigure(
        "pairwise-and-tullock",
        "Payoff under the rules pairwise and tullock, for several costs q",
        [
            *_by_fixed_cost({"rule": "pairwise"}, (0, 0.6, 1.2, 2.5), "payoff"),
            *_by_fixed_cost({"rule": "tullock", "a": 0.5}, (0, 0.6, 1.2, 2.5), "payoff"),
        ],
    ),
]
