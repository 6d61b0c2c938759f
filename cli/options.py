"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..study import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a built-in name (see `groupsel examples`).",
        show_default=False,
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a scenario key; KEY= removes it. Repeatable."
    ),
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="The number of cores to use (default: all)."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]


def load_scenario(source: str, settings: list[str] | None) -> "Scenario":
    """The scenario that the argument SCENARIO and the options --set describe."""
    from ..study import read_scenario

    return read_scenario(source, overrides=overrides(settings))


def overrides(settings: list[str] | None) -> dict[str, str]:
    """The options --set, by key. Of two for one key, the later holds."""
    from ..study.keys import key_named

    pairs = (
        assignment(text, form="--set KEY=VALUE, such as --set n=30") for text in settings or ()
    )
    return {key_named(name): value for name, value in pairs}


def assignment(text: str, *, form: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE; `form` shows the user how to write it."""
    from ..model import InputError

    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"Cannot read {text!r}: write {form}.")
    return name, value
