import pandas as pd
import pytest

from groupsel import abm, study
from groupsel.cli import main
from groupsel.compare import comparison

SMALL = ["--set", "m=50", "--set", "n=20", "--set", "t_end=2", "--set", "snapshots=3"]


def test_it_prints_the_gaps_and_writes_the_results(tmp_path, capsys):
    assert main(["compare", "agreement", *SMALL, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "0.8951  0.7416" in printed
    assert "t_end = 2 is past the horizon" in printed
    table = pd.read_csv(tmp_path / "comparison.csv").set_index(["time", "quantity"])
    for level in ("abm", "ode", "pde"):
        stored = study.load(tmp_path / f"{level}.nc")["payoff"][-1].item()
        assert table.loc[(2, "payoff"), level] == pytest.approx(stored, abs=1e-15)
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_without_a_place_for_the_figure_it_says_how_to_get_one(capsys):
    assert main(["compare", "agreement", *SMALL, "--set", "replicates=1"]) == 0
    printed = capsys.readouterr()
    assert "--plot FILE" in printed.err
    assert "nan" not in printed.out


def test_ctrl_c_stores_the_finished_replicates(tmp_path, capsys, monkeypatch):
    simulate = abm.simulate

    def stop_soon(done):
        if done > 1e-3:
            raise KeyboardInterrupt

    def interrupted(model, **options):
        return simulate(model, **options | {"progress": stop_soon})

    monkeypatch.setattr(abm, "simulate", interrupted)
    many = ["--set", "replicates=2000000"]
    assert main(["compare", "agreement", *SMALL, *many, "--out", str(tmp_path)]) == 130
    assert "partial" in capsys.readouterr().err
    assert 0 < study.load(tmp_path / "abm.nc").sizes["replicate"] < 2_000_000


def test_ctrl_c_after_the_last_replicate_stores_them_all(tmp_path, capsys, monkeypatch):
    explain = comparison.explain_gaps

    def interrupt_once(*_, **__):
        monkeypatch.setattr(comparison, "explain_gaps", explain)
        raise KeyboardInterrupt

    monkeypatch.setattr(comparison, "explain_gaps", interrupt_once)
    few = ["--set", "replicates=7"]
    assert main(["compare", "agreement", *SMALL, *few, "--out", str(tmp_path)]) == 130
    assert "partial" not in capsys.readouterr().err
    assert study.load(tmp_path / "abm.nc").sizes["replicate"] == 7


@pytest.mark.parametrize("command", ["compare", "converge"])
def test_the_boyd_process_is_explained(command, capsys):
    assert main([command, "boyd-2003"]) == 2
    assert "no ODE or PDE limit" in capsys.readouterr().err
