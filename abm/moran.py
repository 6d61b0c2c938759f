"""The exact simulator of Moran steps and encounters, with a clock for each group.

Between encounters the groups evolve independently, so a group is brought up to date only when an
encounter or a snapshot needs it. Encounters are taken in runs that share no group. Within a run
no table lookup waits for another, so the processor overlaps them, cache misses included.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from ..model.arrays import Floats, Ints
from ..model.checks import InputError
from ..model.compiled import inlined, kernel
from ..model.lattice import Lattice
from ..model.process import Model
from .alias import draw_from_alias
from .encounters import (
    FIRST_WON,
    NO_CONFLICT,
    Encounters,
    check_encounters,
    draw_encounter,
    encounter_tables,
    pair_rates,
)
from .engine import GROUP, StartTable, draw_start, start_table
from .intrinsics import is_raised
from .jump import MAX_TABLE_BYTES, NO_JUMPS, JumpTables, choose_layout, jump_tables
from .recorder import Recorder, finish_replicate, record_conflict, record_snapshot
from .step import StepTables, draw_move, own_moves, step_tables, step_through
from .streams import Stream, draw_bits, draw_exponential, draw_pair, draw_uniform, open_stream
from .threads import Control, private_zeros

_SLOTS = 256
# A group that is being brought up to date.
_SLOT = np.dtype([("group", uint64), ("state", uint64), ("ticks", uint64), ("span", np.float64)])


class _Tables(NamedTuple):
    start: StartTable
    step: StepTables
    jump: JumpTables
    encounters: Encounters
    times: Floats


def check_moran(model: Model, *, lattice: Lattice, method: str) -> None:
    check_encounters(model, lattice)
    if method == "jump" and 16 * lattice.size**2 > MAX_TABLE_BYTES:
        raise InputError(
            f"method = 'jump' needs more than {MAX_TABLE_BYTES >> 20} MB of tables for "
            f"{lattice.size:,} compositions: use the method 'auto', or reduce n."
        )


class MoranEngine:
    """The `Engine` of a `Model`."""

    def __init__(
        self, model: Model, *, m: int, lattice: Lattice, times: Floats, method: str
    ) -> None:
        moves = own_moves(model, m, lattice)
        encounters = encounter_tables(model, m, lattice, moves)
        meeting_rate = 2 * (m - 1) * encounters.pair_rate
        layout = None
        if method != "step":
            layout = choose_layout(
                moves, m=m, encounter_rate=meeting_rate, times=times, must_jump=method == "jump"
            )
        self._m = m
        self._tables = _Tables(
            start_table(model.start, model.game, lattice),
            step_tables(moves),
            NO_JUMPS if layout is None else jump_tables(moves, layout),
            encounters,
            times,
        )
        self.payoff = model.game_at(lattice.n).mean_payoff(lattice.fractions)
        self.expected_conflicts = pair_rates(model, m, lattice)[0] * m * (m - 1) * float(times[-1])
        self.details: dict[str, Any] = {"method": "step" if layout is None else "jump"}

    def run(self, key: Ints, first: int, count: int, recorder: Recorder, control: Control) -> int:
        groups, slots = private_zeros(self._m, GROUP), private_zeros(_SLOTS, _SLOT)
        return _run(self._tables, key, first, count, groups, slots, recorder, control)


@kernel(_nrt=False)
def _run(
    tables: _Tables,
    key: Ints,
    first: int,
    count: int,
    groups: Any,
    slots: Any,
    recorder: Recorder,
    control: Control,
) -> int:
    times = tables.times
    for row in range(count):
        stream = draw_start(open_stream(key, first + row), tables.start, groups)
        now = 0.0
        for snapshot in range(len(times)):
            if times[snapshot] > now:
                stream = _evolve(
                    stream, tables, groups, slots, now, times[snapshot], recorder, row, control
                )
                now = times[snapshot]
            if is_raised(control.stop):
                return row
            record_snapshot(recorder, row, snapshot, groups)
        finish_replicate(recorder, row)
    return count


@inlined
def _evolve(
    stream: Stream,
    tables: _Tables,
    groups: Any,
    slots: Any,
    now: float,
    end: float,
    recorder: Recorder,
    row: int,
    control: Control,
) -> Stream:
    """Take the whole population from `now` to `end`."""
    m = len(groups)
    total_rate = tables.encounters.pair_rate * m * (m - 1)
    mean_wait = 1 / total_rate
    keeps_history = len(recorder.conflicts) > 0
    # The next encounter is always drawn ahead: it is at `now`, between these two groups.
    one = other = uint64(0)
    if total_rate > 0:
        stream, wait = draw_exponential(stream)
        stream, one, other = draw_pair(stream, m)
        now += wait * mean_wait
    else:
        now = end
    until_check, up_to_date = 0, 0

    while up_to_date < m and not is_raised(control.stop):
        if until_check <= 0:
            if not keeps_history and _is_absorbed(tables.step, groups):
                break
            until_check = 4 * m
            control.progress[0] = row + min(now, end) / tables.times[-1]

        filled, in_encounters = 0, now < end
        if in_encounters:
            run_start = now
            while True:
                _enlist(slots, filled, groups, one, now)
                _enlist(slots, filled + 1, groups, other, now)
                filled += 2
                stream, wait = draw_exponential(stream)
                stream, one, other = draw_pair(stream, m)
                now += wait * mean_wait
                latest = max(groups[one]["clock"], groups[other]["clock"])
                if latest >= run_start or now >= end or filled == _SLOTS:
                    break
        else:
            filled = min(_SLOTS, m - up_to_date)
            for slot in range(filled):
                _enlist(slots, slot, groups, uint64(up_to_date + slot), end)
            up_to_date += filled
        until_check -= filled

        stream = _advance(stream, tables.step, tables.jump, slots, filled, control.stop)

        if in_encounters:
            for pair in range(filled // 2):
                a, b = slots[uint64(2 * pair)], slots[uint64(2 * pair + 1)]
                stream, state_a, state_b, outcome = draw_encounter(
                    stream, tables.encounters, a["state"], b["state"]
                )
                groups[a["group"]]["state"], groups[b["group"]]["state"] = state_a, state_b
                if keeps_history and outcome != NO_CONFLICT:
                    winner, loser = (a, b) if outcome == FIRST_WON else (b, a)
                    time = groups[a["group"]]["clock"]
                    record_conflict(recorder, row, time, winner["group"], loser["group"])
        else:
            for slot in range(filled):
                groups[slots[slot]["group"]]["state"] = slots[slot]["state"]
    return stream


@inlined
def _is_absorbed(step: StepTables, groups: Any) -> bool:
    """Whether nothing can change any more: all groups are alike and none can move."""
    state = groups[0]["state"]
    if step.rate[state] > 0:
        return False
    group = 1
    while group < len(groups) and groups[group]["state"] == state:
        group += 1
    return group == len(groups)


@inlined
def _enlist(slots: Any, position: int, groups: Any, group: Any, time: float) -> None:
    slot = slots[uint64(position)]
    slot["group"], slot["state"] = group, groups[group]["state"]
    slot["span"] = time - groups[group]["clock"]
    groups[group]["clock"] = time


@inlined
def _advance(
    stream: Stream, step: StepTables, jump: JumpTables, slots: Any, filled: int, stop: Ints
) -> Stream:
    """Take the state in each slot through the slot's span of time."""
    if jump.levels == 0:
        for position in range(filled):
            slot = slots[uint64(position)]
            if step.rate[slot["state"]] > 0:
                stream, state = step_through(stream, step, slot["state"], slot["span"], stop)
                slot["state"] = state
        return stream

    # The pieces of a span can be taken in any order, since exp(Qs) and exp(Qt) commute.
    per_tick, top_digit = 1 / jump.tick, (uint64(1) << jump.bits) - uint64(1)
    top_shift = jump.bits * (jump.levels - uint64(1))
    top_table = ((jump.levels << jump.bits) - uint64(1)) * jump.states
    for position in range(filled):
        slot = slots[uint64(position)]
        state, span = slot["state"], slot["span"] * per_tick
        ticks = uint64(np.int64(span))
        rest = (span - np.int64(ticks)) * jump.tick
        # A move within the rest has chance 1 − exp(−x) < x, so a log is seldom needed.
        stream, chance = draw_uniform(stream)
        if chance < step.rate[state] * rest:
            rest += math.log1p(-chance) * step.wait[state]
            if rest > 0:
                stream, state = draw_move(stream, step, state)
                stream, state = step_through(stream, step, state, rest, stop)
        while ticks >> top_shift > top_digit:
            stream, bits = draw_bits(stream)
            state = draw_from_alias(jump.entries, top_table + state, jump.states, jump.mask, bits)
            ticks -= top_digit << top_shift
        slot["state"], slot["ticks"] = state, ticks

    for level in range(jump.levels):
        shift, first_table = uint64(level) * jump.bits, uint64(level) << jump.bits
        for position in range(filled):
            slot = slots[uint64(position)]
            table = first_table + ((slot["ticks"] >> shift) & top_digit)
            stream, bits = draw_bits(stream)
            slot["state"] = draw_from_alias(
                jump.entries, table * jump.states + slot["state"], jump.states, jump.mask, bits
            )
    return stream
