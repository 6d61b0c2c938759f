import math

import numpy as np
import pytest

from groupsel import abm, compare, ode, pde
from groupsel.model import InputError
from support.cases import make_model

MODEL = make_model(b=2, c=1, p=0.5, k=0.1, rule="fermi", s=2, lam=2, w=0.5)


@pytest.mark.parametrize(("n", "expected"), [(25, 0.89), (100, 1.78), (400, 3.45), (1600, 6.05)])
def test_known_horizons(n, expected):
    # The known values are the first multiples of 0.01 at which the gap is past 0.05.
    assert expected - 0.01 < compare.horizon(MODEL, n=n, t_end=8).time <= expected


def test_a_long_period_does_not_blur_an_early_horizon():
    found = compare.horizon(MODEL, n=25, t_end=60)
    assert 0.88 < found.time <= 0.89
    assert found.t_end == 60


def test_a_departure_that_passes_is_found_however_long_the_period():
    # Both levels end with punishers alone, but early on they lie up to 0.18 apart.
    model, times = make_model(b=2, c=1, p=1.5, k=0.1, lam=2, w=0.1), np.linspace(0.3, 0.5, 201)
    gap = abs(ode.solve(model, n=10, times=times)["share"] - pde.solve(model, times=times)["share"])
    expected = times[(gap[:, 0] > 0.05).values.argmax()]
    options = {"m": 200, "n": 10, "seed": 1}
    compared = compare.levels(model, times=np.linspace(0, 100, 11), **options)
    assert compared.horizon.time == pytest.approx(expected, abs=2e-3)
    low, high = compare.horizon(model, t_end=400, **options).interval
    assert abs((low + high) / 2 - expected) < high - low < 0.1


@pytest.mark.parametrize("t_end", [0, 0.5])
def test_a_horizon_that_does_not_come_is_infinite(t_end):
    assert compare.horizon(MODEL, n=25, t_end=t_end).time == math.inf


def test_a_simulated_horizon_holds_that_of_the_exact_chain():
    times = np.linspace(0, 1.5, 151)
    gap = abs(
        abm.exact(MODEL, m=3, n=2, times=times)["share"] - pde.solve(MODEL, times=times)["share"]
    )
    exact = times[(gap[:, 0] > 0.02).values.argmax()]
    found = compare.horizon(MODEL, m=3, n=2, t_end=1.5, tolerance=0.02, replicates=200_000, seed=1)
    low, high = found.interval
    assert 0 < high - low < 0.2 * exact
    # Twice the 95% margin, and the spacing of the exact times.
    assert abs(found.time - exact) < high - low + 0.01


def test_four_runs_give_no_interval():
    assert compare.horizon(MODEL, m=3, n=2, t_end=2, replicates=4, seed=1).interval == (0, math.inf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "at least"),
        ({"tolerance": 5}, "below 1"),
        ({"m": 5, "replicates": 1}, "at least 2"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        compare.horizon(MODEL, n=10, t_end=1, **options)
