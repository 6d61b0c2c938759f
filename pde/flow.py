"""The particles in time: each moves with v, while conflicts change the logarithm of its weight."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from ..model.field import Field
from ..model.process import Model
from .adams import Adams
from .mesh import DEEPEST, Particles
from .velocity import relative_payoffs, velocity

# Snapshots are handed on in batches of about this many particles: few calls, and little memory.
_BATCH = 60_000
# Particles that weigh nothing now may take over later, so together they count for this much.
_LIGHT_MATTER = 0.05

# From the particles' strengths, the map from their weights to their mean advantage.
FieldMaker = Callable[[Floats], Field]


def is_coupled(model: Model) -> bool:
    """Whether a particle's course, or its weight beside another's, depends on all the others."""
    return bool(model.migration) or (model.rule.link != "difference" and model.lam > 0)


def normalised(log_weights: Floats) -> Floats:
    """Weights [..., particle] that add up to 1."""
    # The floor keeps clear of subnormal numbers, on which arithmetic is very slow.
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=-1, keepdims=True), -DEEPEST))
    return weights / weights.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Snapshots:
    """The particles at consecutive times."""

    rows: slice
    # [time, strategy, particle]
    fractions: Floats
    # [time, particle]: what conflicts have added to the logarithm of each weight.
    gain: Floats


class Flow:
    """The equations of the particles. The state is a row for each strategy and one for the gain.

    Under selection alone the rows hold logarithms, which change at a steady rate near a vertex.
    With mutation or migration those would be stiff, so the rows hold the fractions themselves, to
    a relative tolerance.
    """

    def __init__(self, model: Model, particles: Particles, field: FieldMaker) -> None:
        self._model, self._particles, self._field = model, particles, field
        self._in_logs = not (model.mutation or model.migration)
        self._weights = normalised(particles.log_weights)
        present = np.isfinite(particles.log_fractions)
        self._present = None if present.all() else present
        self.evaluations = 0

    def snapshots(
        self, times: Floats, *, tolerance: float, allowance: float, tick: Callable[[float], None]
    ) -> Iterator[Snapshots]:
        """Integrate to each of `times`, in about `allowance` evaluations of the rates at most."""
        batch = max(_BATCH // len(self._particles), 1)
        states: list[Floats] = []
        for row, state in enumerate(self._states(times, tolerance, allowance, tick), start=1):
            states.append(state)
            if len(states) == batch or row == len(times):
                stack = np.reshape(states, (len(states), -1, len(self._particles)))
                rows = slice(row - len(states), row)
                yield Snapshots(rows, self._fractions(stack[:, :-1]), stack[:, -1])
                states = []

    def _states(
        self, times: Floats, tolerance: float, allowance: float, tick: Callable[[float], None]
    ) -> Iterator[Floats]:
        stepper = Adams(self._rates, self._first_state(), norm=self._norm, tolerance=tolerance)
        t_end = float(times[-1])
        for time in times:
            while stepper.time < time:
                is_behind = stepper.evaluations > allowance * (0.2 + 0.8 * stepper.time / t_end)
                stepper.advance(t_end, shortest=t_end / allowance if is_behind else 0.0)
                tick(stepper.time / t_end)
            self.evaluations = stepper.evaluations
            yield stepper.state_at(time)

    def _first_state(self) -> Floats:
        logs = self._particles.log_fractions
        if self._in_logs:
            positions = np.where(np.isfinite(logs), logs, 0.0)
        else:
            positions = np.where(np.isfinite(logs), np.exp(np.maximum(logs, -DEEPEST)), 0.0)
        return np.append(positions, np.zeros(logs.shape[1]))

    def _fractions(self, positions: Floats) -> Floats:
        """Fractions [..., strategy, particle]. The bounds also tame a trial step that is too long."""
        if self._in_logs:
            sizes = np.exp(positions.clip(-DEEPEST, 10.0))
            if self._present is not None:
                sizes *= self._present
        else:
            sizes = np.abs(positions)
        sizes /= sizes.sum(axis=-2, keepdims=True)
        return sizes

    def _rates(self, flat_state: Floats) -> Floats:
        model = self._model
        state = flat_state.reshape(-1, len(self._weights))
        fractions = self._fractions(state[:-1]).T
        self._weights = weights = normalised(self._particles.log_weights + state[-1])
        rates = np.empty_like(state)
        if self._in_logs:
            rates[:-1] = relative_payoffs(model.game, fractions).T
        else:
            rates[:-1] = velocity(model, fractions, share=weights @ fractions).T
        rates[-1] = 0.0
        if model.lam:
            strength = model.rule.strength(model.game, fractions)
            # A separable rule's field is the strength, less a mean that cancels in the weights.
            is_separable = model.rule.link == "difference"
            rates[-1] = model.lam * (strength if is_separable else self._field(strength)(weights))
        return rates.ravel()

    def _norm(self, flat_error: Floats, flat_state: Floats) -> float:
        """The mean relative error of the particles, by the weights of the last evaluation."""
        errors = np.abs(flat_error).reshape(-1, len(self._weights))
        if not self._in_logs:
            errors[:-1] /= np.abs(flat_state.reshape(errors.shape)[:-1]) + np.finfo(float).tiny
        return float((errors @ (self._weights + _LIGHT_MATTER / len(self._weights))).sum())
