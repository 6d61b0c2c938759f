import json

import pytest

from groupsel.cli import main


@pytest.fixture
def theory(tmp_path, capsys):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('b = 2\nc = 1\np = 0.5\nk = 0.1\nlam = 2\nrule = "global"\ntheta = 2\n')

    def run(*options, status=0):
        assert main(["theory", str(scenario), *options]) == status
        return capsys.readouterr()

    return run


def test_json_has_the_regime_the_threshold_and_the_payoff(theory):
    found = json.loads(theory("--json").out)
    assert (found["regime"], found["threshold"], found["payoff"]) == ("prisoners-dilemma", 1, 0.5)
    assert found["status"]["payoff"] == "theorem"
    assert found["equilibria"][0] == {"fractions": [1, 0], "stability": "stable"}


def test_json_has_null_where_no_formula_applies(theory):
    found = json.loads(theory("--json", "--set", "rule=fermi").out)
    assert found["payoff"] is None
    assert found["status"]["threshold"] == "conjecture"


def test_text_marks_each_statement(theory):
    lines = [" ".join(line.split()) for line in theory("--set", "rule=fermi").out.splitlines()]
    assert "collective success conjecture 0.25" in lines
    assert "mean payoff no formula" in lines
    assert "0 1 unstable" in lines
    assert "Under the rule fermi no formula gives the density or its means." in lines


def test_bad_input_exits_with_one_message(theory):
    assert "lam must be at least 0" in theory("--set", "lam=-1", status=2).err


def test_the_generations_model_is_refused(capsys):
    assert main(["theory", "boyd-2003"]) == 2
    assert "no ODE or PDE limit" in capsys.readouterr().err
