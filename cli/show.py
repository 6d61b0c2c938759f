"""`groupsel show`: a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from .console import say, warn
from .options import CsvOption, LongRunOption, PlotOption, check_outputs
from .results import draw_result, print_result


def show(
    file: Annotated[
        str, typer.Argument(metavar="FILE.nc", help="A result of `run --out` or of a sweep.")
    ],
    plot: PlotOption = None,
    csv: CsvOption = False,
    long_run: LongRunOption = False,
    burn_in: Annotated[
        float | None,
        typer.Option(metavar="TIME", help="Print long-run averages from this time on."),
    ] = None,
    scenario: Annotated[
        bool, typer.Option("--scenario", help="Print the scenario that repeats it, as TOML.")
    ] = False,
) -> None:
    """Print or draw a stored result, or the scenario that repeats it.

    Examples:
      groupsel show bands.nc --plot bands.pdf
      groupsel show bands.nc --scenario > again.toml
    """
    from ..model import InputError, provenance
    from ..study import load
    from ..study.repeat import obstacles, scenario_toml

    long_run = long_run or burn_in is not None
    if scenario and (csv or long_run):
        raise InputError("--scenario prints TOML, which --csv or --long-run would spoil: drop one.")
    check_outputs(figure=plot)
    result = load(Path(file))
    for message in provenance(result).get("warnings", ()):
        warn(message)
    if scenario:
        say(scenario_toml(result))
        for obstacle in obstacles(result):
            warn(obstacle)
    else:
        print_result(result, csv=csv, long_run=long_run, burn_in=burn_in)
    if plot is not None:
        draw_result(result, plot)
