"""Stopwatches and tables for the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any


def seconds(work: Callable[[], Any], *, repeats: int = 1) -> float:
    """The shortest wall-clock time of so many calls, which is the one least disturbed."""
    durations = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        durations.append(time.perf_counter() - started)
    return min(durations)


def in_new_process(code: str, **environment: str) -> str:
    """Run Python code in a new interpreter, and return what it prints."""
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)
