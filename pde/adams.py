"""A fourth-order Adams method with variable steps, which evaluates the rates once in each step.

Where a rule has a kink, every particle meets it at a time of its own. An Adams method weights its
evaluations evenly, so those errors cancel; a Runge–Kutta method such as scipy's DOP853 needs five
to ten times the work there, and no less on smooth problems.
"""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats

_ORDER = 4
_FIRST_STEP = 1e-3
# Steps aim at the tolerance, but are repeated only well beyond it, since kinks make it erratic.
_REJECTED_ABOVE = 4.0
# No haste justifies a larger error in one step. This also keeps the steps stable.
_LOOSEST = 1e-3


class Adams:
    """Integrates dy/dt = rates(y) from time 0, keeping norm(error, y) of a step near `tolerance`."""

    def __init__(
        self,
        rates: Callable[[Floats], Floats],
        state: Floats,
        *,
        norm: Callable[[Floats, Floats], float],
        tolerance: float,
    ) -> None:
        self.time, self.state, self.evaluations = 0.0, state, 1
        self._rates, self._norm, self._tolerance = rates, norm, tolerance
        # The latest rates, in a ring, and their times.
        self._history = np.zeros((_ORDER, len(state)))
        self._history[0] = rates(state)
        self._times = np.zeros(_ORDER)
        self._taken = 0
        self._step = _FIRST_STEP

    def advance(self, t_end: float, *, shortest: float) -> None:
        """Take one step towards `t_end`, and rather miss the tolerance than go below `shortest`."""
        known = min(self._taken + 2, _ORDER)
        newest, oldest = (self._taken + 1) % _ORDER, (self._taken + 2) % known
        history, times = self._history[:known], self._times[:known]
        while True:
            remaining = t_end - self.time
            step = remaining if remaining <= self._step else min(self._step, remaining / 2)
            times[newest] = t_end if step == remaining else self.time + step
            if times[newest] == self.time:
                raise FloatingPointError(f"The rates change too abruptly at time {self.time:g}.")
            # [power, time]: the polynomial through the rates, in units of the step.
            fit = np.linalg.inv(np.vander((times - self.time) / step, increasing=True))
            integral = fit * (step / np.arange(1, known + 1))[:, None]
            weights, highest = integral.sum(axis=0), fit[-1]
            # Taking away a multiple of the highest coefficient gives the rule without one time.
            newest_part, oldest_part = (weights[k] / highest[k] for k in (newest, oldest))
            predictor = weights - newest_part * highest
            predictor[newest] = 0.0
            state = predictor @ history
            state += self.state
            history[newest] = self._rates(state)
            self.evaluations += 1
            difference = highest @ history
            state += newest_part * difference
            error = abs(oldest_part) * self._norm(difference, state)
            is_hurried = step <= shortest and error < _LOOSEST
            wanted = step * min(
                max(0.85 * (self._tolerance / (error + 1e-300)) ** (1 / known), 0.2), 2
            )
            self._step = max(wanted, min(shortest, 2 * step)) if error < _LOOSEST / 16 else wanted
            if is_hurried or error <= _REJECTED_ABOVE * self._tolerance:
                break
        self._last = self.time, step, self.state, integral
        self.time, self.state = float(times[newest]), state
        self._taken += 1

    def state_at(self, time: float) -> Floats:
        """The state at a time within the last step."""
        if time == self.time:
            return self.state
        start, step, state, integral = self._last
        powers = ((time - start) / step) ** np.arange(1, len(integral) + 1)
        return state + (powers @ integral) @ self._history[: len(integral)]
