"""Which engine runs a Moran process. The choice depends on the scenario alone."""

import numpy as np

from ..model.errors import InputError
from ..model.limits import MAX_COMPOSITIONS
from ..model.moves import group_moves
from ..model.population import Sites
from ..model.process import Model
from .counts.engine import CountsEngine
from .counts.packing import check_packing
from .counts.payoffs import check_payoffs
from .moran.jump import MAX_TABLE_BYTES
from .moran.lazy_clocks import MoranEngine
from .moran.plan import active_time, lazy_plans
from .runtime.contest import check_contest
from .runtime.engine import Engine
from .runtime.request import Request
from .ticks.engine import TickEngine
from .ticks.plan import MAX_GROUPS, MAX_STATES, can_tick, plan_ticks

METHODS = ("auto", "step", "jump", "tick", "counts")


def _needs_counts(sites: Sites) -> bool:
    return sites.strategy_count > 3 or sites.can_grow or sites.size > MAX_COMPOSITIONS


def check_method(model: Model, *, m: int, sites: Sites, method: str) -> None:
    if method == "counts" or (method == "auto" and _needs_counts(sites)):
        check_packing(sites)
        check_payoffs(model, sites)
        return
    if _needs_counts(sites):
        raise InputError(
            f"method = {method!r} needs a table of up to three strategies, in groups that do not "
            "split: use the method 'auto'."
        )
    check_contest(model.rule, model.game_on(sites), sites)
    if method == "tick" and not can_tick(model, m, sites):
        raise InputError(
            f"method = 'tick' takes no neighbours, and at most {MAX_GROUPS:,} groups and "
            f"{MAX_STATES:,} compositions: use the method 'auto'."
        )
    if method == "jump" and 16 * int((np.diff(sites.offsets) ** 2).sum()) > MAX_TABLE_BYTES:
        raise InputError(
            f"method = 'jump' needs more than {MAX_TABLE_BYTES >> 20} MB of tables for "
            f"{sites.size:,} compositions: use the method 'auto', or reduce n."
        )


def moran_engine(model: Model, request: Request) -> Engine:
    m, sites, times, method = request.m, request.sites, request.times, request.method
    if method == "counts" or _needs_counts(sites):
        return CountsEngine(model, m=m, sites=sites, times=times, is_listed=request.records_lattice)
    moves = group_moves(model, sites)
    plans = lazy_plans(model, m, sites, times, moves)
    lazy = plans.get(method) or min(plans.values(), key=lambda plan: plan.nanoseconds)
    if method in ("auto", "tick") and can_tick(model, m, sites):
        ticks = plan_ticks(model, m, sites, moves)
        ticking_ns = ticks.nanoseconds * active_time(model, m, sites, times)
        if method == "tick" or ticking_ns < lazy.nanoseconds:
            return TickEngine(model, moves, ticks, m=m, sites=sites, times=times)
    return MoranEngine(model, lazy.layout, m=m, sites=sites, times=times)
