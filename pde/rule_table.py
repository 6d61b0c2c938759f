"""A custom rule, tabulated once, so that a user's function is not called on all pairs at each step.

The range of scores is cut into panels, with a polynomial in each score on each pair of panels.
"""

import numpy as np

from ..model.arrays import Floats
from ..model.field import Field
from ..model.lattice import Lattice
from ..model.process import Model
from .lobatto import lobatto

_SMOOTH_PANELS = (2, 8, 32)
_SMOOTH_ORDER = 12
_ROUGH_ORDER = 4
_ROUGH_PANELS = 48


class RuleTable:
    """The field of a custom rule. A higher `level` gives a finer table, which checks a lower one."""

    def __init__(self, model: Model, *, tol: float, level: int) -> None:
        self._rule = model.rule
        count = len(model.game.strategies)
        lattice = Lattice(2520 if count == 2 else 120, count)
        scores = model.rule.strength(model.game, lattice.fractions)
        low, high = scores.min(), scores.max()
        if low == high:
            high = low + 1e-9 * (1 + abs(low))
        for panels in _SMOOTH_PANELS:
            self._tabulate(np.linspace(low, high, panels + 1), _SMOOTH_ORDER + 2 * level)
            if self._roughness() < tol / (1 + model.lam):
                return
        # The rule has a jump or a kink. Groups crowd at the vertices, and a ratio of scores is
        # singular where they vanish, so the panels shrink towards those scores.
        crowded = np.unique([low, high, np.clip(0, low, high), *scores[lattice.vertices]])
        steps = (high - low) / 8 * (0.4 + 0.15 * level) ** np.arange(28 + 20 * level)
        graded = crowded[:, None] + np.concatenate([-steps, [0.0], steps])
        even = np.linspace(low, high, _ROUGH_PANELS * (1 + level) + 1)
        self._tabulate(np.unique(np.clip([*graded.ravel(), *even], low, high)), _ROUGH_ORDER)

    @property
    def size(self) -> int:
        return self._table.size

    def __call__(self, strength: Floats) -> Field:
        """The field among groups with these scores, as a function of their weights [group]."""
        panel = np.searchsorted(self._edges[1:-1], strength)
        within = 2 * (strength - self._edges[panel]) / np.diff(self._edges)[panel] - 1
        basis = lobatto(self._order).interpolation(within)
        nodes = panel[:, None] * self._order + np.arange(self._order)

        def field(weights: Floats) -> Floats:
            pooled = np.bincount(
                nodes.ravel(), (basis * weights[:, None]).ravel(), len(self._table)
            )
            return np.einsum("gn,gn->g", basis, (self._table @ pooled)[nodes])

        return field

    def _tabulate(self, edges: Floats, order: int) -> None:
        self._edges, self._order = edges, order
        offsets = (lobatto(order).nodes + 1) / 2
        scores = np.minimum(edges[:-1, None] + np.diff(edges)[:, None] * offsets, edges[-1]).ravel()
        own, other = np.triu_indices(len(scores), 1)
        upper = np.zeros((len(scores), len(scores)))
        upper[own, other] = self._rule.advantage(scores[own], scores[other])
        self._table = upper - upper.T

    def _roughness(self) -> float:
        highest = lobatto(self._order).transform[-2:]
        return float(np.abs(self._table.reshape(-1, self._order) @ highest.T).max())
