"""How much work the refinement may do, and how much of it is done.

Work is counted, not timed, so that a result does not depend on the machine. The unit is one
evaluation of one particle's rates. Only a user's own functions, whose cost is unknown, are timed.
"""

from time import thread_time

from ..model.arrays import Progress
from ..model.games import MatrixGame
from ..model.process import Model

WORK = 4e8
# What an evaluation costs apart from its particles.
_OVERHEAD = 1500
_SECONDS_OF_USER_CODE = 40.0
# A check costs up to this many surveys.
_CHECK_COST = 2.5


class Budget:
    def __init__(self, model: Model, progress: Progress | None) -> None:
        self._is_timed = model.rule.link == "custom" or not isinstance(model.game, MatrixGame)
        self._progress = progress or (lambda _: None)
        # Costs are shares of the whole budget.
        self._spent = self._survey_cost = 0.0
        self._price = 1 / WORK
        self._shown = 0.0

    def begin_pass(self, particles: int, *, is_check: bool) -> float:
        """Return the number of evaluations that the pass should keep to."""
        self._units, self._is_check, self._began = particles + _OVERHEAD, is_check, thread_time()
        # The number of passes is not known beforehand, so each shows a part of what remains.
        self._span = (1 - self._shown) * (0.6 if is_check else 0.15)
        return (0.5 if is_check else 0.15) / (self._units * self._price)

    def tick(self, done: float) -> None:
        self._progress(self._shown + self._span * done)

    def end_pass(self, evaluations: int) -> None:
        work = evaluations * self._units
        if self._is_timed:
            self._price = max(
                1 / WORK, (thread_time() - self._began) / _SECONDS_OF_USER_CODE / work
            )
        self._spent += work * self._price
        self._shown += self._span
        if not self._is_check:
            self._survey_cost = work * self._price

    def affordable_growth(self) -> float:
        """How many times dearer the next survey may be than the last, and still be checked."""
        return (1 - self._spent) / (self._survey_cost * (1 + _CHECK_COST))

    def finish(self) -> None:
        self._progress(1.0)
