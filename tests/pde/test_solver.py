import pytest

from groupsel import pde
from support.cases import assert_meets, make_model, reference_cases


@pytest.mark.parametrize("case", reference_cases("pde"))
def test_reference_values(case):
    assert_meets(pde.solve(make_model(**case["scenario"]), times=case["times"]), case)
