"""The PDE for infinitely many groups of infinite size: its solvers and its closed forms."""

from .solver import solve

__all__ = ["solve"]
