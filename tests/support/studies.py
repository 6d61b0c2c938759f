"""A small scenario, and ways to call the command on it."""

import subprocess
import sys
import time
from typing import NamedTuple

from groupsel.cli import main
from groupsel.study import Scenario

SMALL = Scenario(
    b=2, c=1, p=0.5, k=0.1, lam=2, m=5, n=4, w=0.5, t_end=1, snapshots=5, replicates=6, seed=7
)
COMMAND = [sys.executable, "-m", "groupsel.cli"]


class Printed(NamedTuple):
    status: int
    out: str
    err: str


def call(capsys, *arguments):
    """Run the command in this process."""
    status = main([str(argument) for argument in arguments])
    return Printed(status, *capsys.readouterr())


def start(*arguments, **options):
    """Run the command in a process of its own."""
    command = [*COMMAND, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes | options)


def small_file(folder):
    path = folder / "small.toml"
    path.write_text("".join(f"{key} = {value}\n" for key, value in SMALL.given().items()))
    return path


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
