"""Infinitely many groups of n: the ODE, its stationary state and the noise about it."""

from .equilibrium import stationary
from .noise import linear_noise
from .solver import solve

__all__ = ["linear_noise", "solve", "stationary"]
