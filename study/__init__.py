"""Scenario files, stored results and sweeps."""

from .scenario import Scenario
from .scenario_files import read_scenario

__all__ = ["Scenario", "read_scenario"]
