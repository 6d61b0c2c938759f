"""What happens when two groups meet: a conflict, or a migration from one to the other.

Encounters of each ordered pair of distinct groups come at a rate that no state changes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from ..model.arrays import Floats, Ints
from ..model.checks import InputError
from ..model.compiled import inlined
from ..model.lattice import Lattice
from ..model.moves import Moves
from ..model.process import Model
from ..model.rules import Replicator
from .intrinsics import choose
from .streams import Stream, draw_uniform

# How the chance that the first group wins is found.
_TABLE, _DIFFERENCE, _TANH, _OWN_STRENGTH = range(4)
# A table of all pairs is the fastest way while it stays in the cache.
_SMALL_LATTICE = 256
MAX_CUSTOM_STRENGTHS = 4096


class Encounters(NamedTuple):
    """The rates of encounters, and the tables that decide them."""

    # The rate for each ordered pair of groups, and the share of it that is migration.
    pair_rate: float
    migration_share: float
    # Whether two groups that are both at this composition can change by meeting.
    stirs: Any
    form: int
    strength: Floats
    # Each composition's row and column in `chances`.
    rank: Ints
    chances: Floats
    # For migration: [composition, strategy] cumulative fractions, [gained, lost] the move.
    cumulative: Floats
    move_of: Ints
    targets: Ints


def pair_rates(model: Model, m: int, lattice: Lattice) -> tuple[float, float]:
    """The rates of conflicts and of migrations, for each ordered pair of groups."""
    conflicts = model.lam / (2 * m)
    if isinstance(model.rule, Replicator):
        conflicts = model.lam * float(_strength(model, lattice).max()) / m
    return conflicts, model.migration * lattice.n / m


def _strength(model: Model, lattice: Lattice) -> Floats:
    return model.rule.strength(model.game_at(lattice.n), lattice.fractions)


def check_encounters(model: Model, lattice: Lattice) -> None:
    if model.rule.link == "custom":
        distinct = len(np.unique(_strength(model, lattice)))
        if distinct > MAX_CUSTOM_STRENGTHS:
            raise InputError(
                f"The simulator tabulates a custom rule, and groups of n = {lattice.n} have "
                f"{distinct:,} distinct scores, past the limit of {MAX_CUSTOM_STRENGTHS:,}: "
                "reduce n."
            )


def encounter_tables(model: Model, m: int, lattice: Lattice, moves: Moves) -> Encounters:
    rule, strength = model.rule, _strength(model, lattice)
    rank, chances = np.empty(0, dtype=np.int64), np.empty((0, 0))
    if isinstance(rule, Replicator):
        form, strength = _OWN_STRENGTH, strength / (strength.max() or 1.0)
    elif rule.link == "custom" or (rule.link == "tanh" and lattice.size <= _SMALL_LATTICE):
        levels, rank = np.unique(strength, return_inverse=True)
        form, chances = _TABLE, np.array([rule.copy_rate(level, levels) for level in levels])
    else:
        form = _TANH if rule.link == "tanh" else _DIFFERENCE

    move_of = np.full((lattice.strategy_count,) * 2, -1)
    move_of[moves.gained, moves.lost] = np.arange(len(moves.gained))
    conflict_rate, migration_rate = pair_rates(model, m, lattice)
    return Encounters(
        pair_rate=conflict_rate + migration_rate,
        migration_share=migration_rate / (conflict_rate + migration_rate or 1.0),
        stirs=(lattice.counts.max(axis=1) < lattice.n) & (migration_rate > 0),
        form=form,
        strength=np.ascontiguousarray(strength),
        rank=rank.astype(np.uint32),
        chances=chances,
        cumulative=np.ascontiguousarray(lattice.counts.cumsum(axis=1) / lattice.n),
        move_of=move_of,
        targets=moves.targets.astype(np.uint32),
    )


@inlined
def _first_wins(tables: Encounters, first: Any, second: Any, chance: float) -> Any:
    if tables.form == _TABLE:
        return chance < tables.chances[tables.rank[first], tables.rank[second]]
    if tables.form == _OWN_STRENGTH:
        return chance < tables.strength[first]
    gap = tables.strength[first] - tables.strength[second]
    if tables.form == _DIFFERENCE:
        return 2 * chance - 1 < gap
    return chance * (1 + math.exp(-2 * gap)) < 1


@inlined
def _draw_member(stream: Stream, tables: Encounters, state: Any) -> tuple[Stream, Any]:
    """The strategy of a random member."""
    stream, chance = draw_uniform(stream)
    cumulative = tables.cumulative
    return stream, uint64(chance >= cumulative[state, 0]) + uint64(chance >= cumulative[state, 1])


@inlined
def overwrite_chance(tables: Encounters, state: Any) -> Any:
    """The chance that an encounter of two groups at one composition ends in a copy."""
    copies = tables.strength[state] if tables.form == _OWN_STRENGTH else 1.0
    return copies * (1 - tables.migration_share)


@inlined
def draw_encounter(
    stream: Stream, tables: Encounters, first: Any, second: Any
) -> tuple[Stream, bool, Any, bool]:
    """Decide an encounter of groups at two compositions, which changes at most one of them.

    Returns whether that is the first, its new composition, and whether it was overwritten.
    """
    if tables.migration_share > 0:
        stream, chance = draw_uniform(stream)
        if chance < tables.migration_share:
            stream, gained = _draw_member(stream, tables, first)
            stream, lost = _draw_member(stream, tables, second)
            move = tables.move_of[gained, lost]
            moved = uint64(tables.targets[second, uint64(max(move, 0))])
            return stream, False, choose(move >= 0, moved, second), False
    stream, chance = draw_uniform(stream)
    won, is_contest = _first_wins(tables, first, second, chance), tables.form != _OWN_STRENGTH
    return stream, is_contest & (not won), choose(won, first, second), is_contest | won
