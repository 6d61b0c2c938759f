"""Infinitely many groups of n: the ODE, its stationary state and the noise about it."""

from .solver import solve

__all__ = ["solve"]
