"""The method of characteristics, refined until two unlike passes agree.

A survey pass lets each box estimate its own error, and the worst boxes are split until the sum is
small. A check pass then repeats the work with other nodes and shorter steps. Its findings are the
result, and their distance from the survey's is the estimate of the error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..model.arrays import Floats, Progress
from ..model.field import Field, advantage_field
from ..model.starts import DirichletStart, FixedStart
from .budget import Budget
from .flow import Flow, is_coupled
from .mesh import Mesh, Particles, first_mesh
from .passes import Record, Recorder, Request
from .rule_table import RuleTable

_SURVEY_ORDER, _CHECK_ORDER = 12, 15
# The check's tolerance for a step, beside the survey's.
_TIGHTER = 0.1
_TIGHTEST = 1e-12
# The two passes may err alike, and the estimate should seldom fall short of the true error.
_SAFETY = 2.0
_PROBES = 24
# Up to this many atoms, calling a custom rule on all pairs is exact and affordable.
_FEW_ATOMS = 40
_MOST_PARTICLES = 600_000
_MOST_ROUNDS = 60


@dataclass(frozen=True)
class Solution:
    """Variables as [lam, time, ...], under their names in a result."""

    variables: dict[str, Floats]
    converged: bool
    particles: int


def solve_characteristics(request: Request, progress: Progress | None) -> Solution:
    """Refine until the estimated error is within `request.tol`, or the budget of work ends."""
    return _Refinement(request, progress).run()


class _Refinement:
    def __init__(self, request: Request, progress: Progress | None) -> None:
        self._request, model = request, request.model
        self._budget = Budget(model, progress)
        self._mesh: Mesh | None = None
        if isinstance(model.start, DirichletStart):
            alpha = model.start.weights(model.game)
            self._mesh = first_mesh(model, alpha, t_end=request.times[-1], tol=request.tol)
        self._probes = np.linspace(0, request.times[-1], _PROBES if is_coupled(model) else 0)
        self._fields = [self._field_maker(level) for level in (0, 1)]
        # What the mesh and the steps aim at. A check that fails lowers the one that is to blame.
        self._target = min(request.tol, 1e-4) / 4
        self._tolerance = min(request.tol, 1e-5) * 2

    def run(self) -> Solution:
        survey = self._pass(is_check=False)
        for _ in range(_MOST_ROUNDS):
            survey = self._resolved(survey)
            check, particles = (
                self._pass(is_check=True),
                len(self._particles(_CHECK_ORDER).log_weights),
            )
            error = np.maximum(_SAFETY * _gap(check, survey), check.mesh_error)
            if error.max() <= self._request.tol or not self._can_go_on():
                break
            survey = self._tightened(survey, check)
        variables = {"share": check.means[..., :-1], "payoff": check.means[..., -1], "error": error}
        variables |= check.extras
        if "distribution_error" in variables:
            variables["distribution_error"] += error
        self._budget.finish()
        return Solution(variables, bool(error.max() <= self._request.tol), particles)

    def _resolved(self, survey: Record) -> Record:
        """Split boxes until they meet the target, for as long as a check stays affordable."""
        while self._mesh is not None and survey.urgency.any():
            nodes = _CHECK_ORDER**self._mesh.axes
            most = min(self._budget.affordable_growth() * len(self._mesh), _MOST_PARTICLES // nodes)
            finer = self._mesh.refined(survey.urgency, most_boxes=int(most))
            if len(finer) == len(self._mesh):
                self._stuck = True
                break
            self._mesh = finer
            survey = self._pass(is_check=False)
        return survey

    _stuck = False

    def _can_go_on(self) -> bool:
        return (
            self._budget.affordable_growth() > 1.3
            and not self._stuck
            and self._tolerance > _TIGHTEST
        )

    def _tightened(self, survey: Record, check: Record) -> Record:
        """Survey again with the check's steps. What then changes is the error of the steps."""
        enough = self._request.tol / _SAFETY / 2
        target, tolerance = self._target, self._tolerance
        self._target = min(target, max(survey.mesh_error.max(), target / 100)) / 4
        self._tolerance *= _TIGHTER
        again = self._pass(is_check=False)
        if _gap(again, check).max() < enough and check.mesh_error.max() < self._request.tol:
            self._target = target
            again.urgency[:] = 0
        elif _gap(again, survey).max() < enough:
            self._tolerance = tolerance
        return again

    def _particles(self, order: int) -> Particles:
        start = self._request.model.start
        if self._mesh is not None:
            return self._mesh.particles(order)
        assert isinstance(start, FixedStart)
        return Particles.at_atoms(*start.atoms())

    def _field_maker(self, level: int) -> Callable[[Floats], Field]:
        model = self._request.model
        is_few = self._mesh is None and len(self._particles(0).log_weights) <= _FEW_ATOMS
        if model.rule.link == "custom" and not is_few:
            return RuleTable(model, tol=self._request.tol, level=level)
        return partial(advantage_field, model.rule)

    def _pass(self, *, is_check: bool) -> Record:
        request, order = self._request, _CHECK_ORDER if is_check else _SURVEY_ORDER
        particles, make_field = self._particles(order), self._fields[is_check]
        flow = Flow(request.model, particles, make_field)
        recorder = Recorder(request, self._mesh, particles, order=order, probes=self._probes)
        count = len(particles.log_weights)
        for snapshots in flow.snapshots(
            recorder.times,
            tolerance=self._tolerance * (_TIGHTER if is_check else 1),
            allowance=self._budget.begin_pass(count, is_check=is_check),
            tick=self._budget.tick,
        ):
            recorder.add_means(snapshots, target=self._target)
            if is_check:
                recorder.add_extras(snapshots, make_field)
        self._budget.end_pass(flow.evaluations + len(recorder.times) * len(request.lams))
        return recorder.record


def _gap(first: Record, second: Record) -> Floats:
    return np.abs(first.means - second.means).max(axis=-1)
