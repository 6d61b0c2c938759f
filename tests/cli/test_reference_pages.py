"""The pages of reference name everything that there is."""

import re
from pathlib import Path

import pytest

from groupsel.cli.app import COMMANDS
from groupsel.model.result import VARIABLES
from groupsel.study import Scenario
from support.studies import call

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_a_commands_section_lists_its_options(capsys, name):
    offered = {*re.findall(r"(?m)^  (--[\w-]+)", call(capsys, name, "--help").out)}
    section = page("commands").split(f"\n## {name}\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", section))
    assert {*re.findall(r"--[\w-]+", first_cells)} == offered - {"--set", "--workers"}


def test_every_key_and_variable_is_described():
    assert not [
        key for key in Scenario.model_fields if not re.search(f"`{key}[` ]", page("scenarios"))
    ]
    stems = {name.removeprefix("replicate_").removesuffix("_se") for name in VARIABLES}
    assert not [name for name in stems if f"`{name}`" not in page("results")]
