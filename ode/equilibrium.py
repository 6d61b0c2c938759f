"""The ODE's stationary distribution under mutation.

Rare mutation makes the approach far too slow to follow. So the ODE is followed only until it has
chosen a basin, and then by implicit Euler steps that lengthen until they are Newton's method.
"""

import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.arrays import Floats
from ..model.checks import AccuracyWarning, InputError
from ..model.process import Model
from ..model.result import build_result, lattice_variables
from .equations import Equations, factorise
from .solver import check_ode, record
from .trajectory import trajectory

if TYPE_CHECKING:
    import xarray as xr

# Times are in units of the time that a group waits for a conflict, a mutation or a migration.
_FOLLOWED_TIME = 40.0
_LONGEST_STEP = 1e11
_MOST_STEPS = 3000
# The most weight that one step may move, so that the steps keep to the basin.
_MOST_CHANGE = 0.1
_SMALLEST_SHARE = 1e-250
_MOST_RANK = 512
_MODES = 10


def stationary(model: Model, *, n: int | None = None, measures: bool = False) -> "xr.Dataset":
    """The distribution at which the ODE comes to rest, which needs `mutation` > 0.

    Where there are several, this is the one that the model's start leads to. If it is unstable,
    so that the ODE cycles about it, a warning says so and the provenance has `stable` false.

    Args:
        model: The model, with its `w`.
        n: The size of a group. A `Groups` start supplies it.
        measures: Whether to add `success`, `fst`, `uniform` and the Price terms (default False).

    Returns:
        What `solve` returns, at the single time infinity. The provenance has `relaxation_time`,
        the time τ in which the slowest disturbance shrinks by a factor e.
    """
    lattice, _ = check_ode(model, n=n, times=[0], measures=measures)
    if model.mutation == 0:
        raise InputError(
            "mutation must be greater than 0 for a stationary distribution: without it every "
            "uniform population is at rest. Set mutation, or solve the ODE up to a late time."
        )
    equations = Equations(model, lattice)
    linearised = _Linearised(equations)
    followed = np.array([_FOLLOWED_TIME / linearised.pace])
    state = record(equations.start, trajectory(equations, end=followed[0]), followed, None)[0]
    state = _come_to_rest(equations, linearised, np.maximum(state, _SMALLEST_SHARE))

    growth = linearised.leading_growth(state)
    is_stable = growth < -linearised.pace / _LONGEST_STEP
    if not is_stable:
        warnings.warn(
            "This stationary distribution does not attract the ODE, which cycles about it or "
            "drifts too slowly to tell. Solve the ODE over time to see what it does.",
            AccuracyWarning,
            stacklevel=2,
        )
    return build_result(
        "ode",
        model,
        settings={"n": lattice.n},
        times=np.array([np.inf]),
        lattice=lattice,
        variables=lattice_variables(model, lattice, state[None, :], measures=measures),
        stable=is_stable,
        relaxation_time=-1 / growth if is_stable else None,
    )


def _come_to_rest(equations: Equations, linearised: "_Linearised", state: Floats) -> Floats:
    length, longest = 1 / linearised.pace, _LONGEST_STEP / linearised.pace
    for _ in range(_MOST_STEPS):
        change = linearised.resolvent(state, length)(length * equations.rate(state))
        moved = np.abs(change).sum()
        # A step longer than the doubling time of a growing share would turn that share negative.
        if not moved <= _MOST_CHANGE or (change < -1.2 * state - _SMALLEST_SHARE).any():
            length /= 3
            continue
        is_still = moved < 1e-9 and (np.abs(change) <= 1e-5 * state + _SMALLEST_SHARE).all()
        state = np.maximum(np.abs(state + change), _SMALLEST_SHARE)
        state /= state.sum()
        if is_still and length == longest:
            return state
        if moved < _MOST_CHANGE / 3:
            length = min(4 * length, longest)
    raise InputError(
        f"The ODE does not come to rest with mutation = {equations.model.mutation:g}: it cycles, "
        "or it drifts too slowly to follow. Raise mutation, or solve the ODE over time."
    )


class _Linearised:
    """The ODE's Jacobian J: sparse, but for a few means through which groups feel each other."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        model, lattice = equations.model, equations.lattice
        self.pace = model.lam + model.mutation + model.migration
        basis = _field_basis(equations)
        self._fields = equations.field(basis)
        self._means = np.vstack([basis, lattice.fractions.T])

    def resolvent(self, state: Floats, length: float) -> Callable[[Floats], Floats]:
        """The inverse of I − length·J, by the Woodbury identity."""
        from scipy.linalg import lu_factor, lu_solve
        from scipy.sparse import diags_array

        equations, lam = self._equations, self._equations.model.lam
        local = equations.inflow(equations.shares(state))
        local = local + diags_array(lam * equations.field(state))
        solve = factorise(local.tocsr(), length, equations.lattice)
        # The total weight is conserved, which makes J singular: let a change in it decay instead.
        by_share = [
            equations.immigration(state, shares) - self.pace * state
            for shares in np.eye(equations.lattice.strategy_count)
        ]
        responses = solve(length * np.vstack([lam * state * self._fields, *by_share]).T, "N")
        coupling = lu_factor(np.eye(len(self._means)) - self._means @ responses)

        def apply(vector: Floats) -> Floats:
            direct = solve(vector, "N")
            return direct + responses @ lu_solve(coupling, self._means @ direct)

        return apply

    def leading_growth(self, state: Floats) -> float:
        """The greatest real part among the slow eigenvalues of J."""
        from scipy.linalg import eigvals
        from scipy.sparse.linalg import eigs

        # Relative changes are well conditioned, however tiny the shares.
        length, size = 4 / self.pace, len(state)
        resolvent = self.resolvent(state, length)

        def relative(change: Floats) -> Floats:
            return resolvent(state * change) / state

        if size <= 10 * _MODES:
            factors = eigvals(np.array([relative(unit) for unit in np.eye(size)]))
        else:
            operator: Any = SimpleNamespace(shape=(size, size), matvec=relative, dtype=state.dtype)
            first = np.cos(np.arange(size))
            factors = eigs(operator, _MODES, v0=first, ncv=4 * _MODES, return_eigenvectors=False)
        slow = np.array(sorted(factors, key=abs)[-_MODES:])
        return float((1 - 1 / slow).real.max() / length)


def _field_basis(equations: Equations) -> Floats:
    """Orthonormal rows that span the fields which populations can cause."""
    size, probes = equations.lattice.size, 8
    random = np.random.default_rng(0)
    while True:
        fields = equations.field(random.standard_normal((probes, size)))
        _, weights, rows = np.linalg.svd(fields, full_matrices=False)
        needed = weights > 1e-10 * weights[0]
        if not needed.all() or probes >= min(size, _MOST_RANK):
            return rows[: max(needed.sum(), 1)]
        probes *= 2
