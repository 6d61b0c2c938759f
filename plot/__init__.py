"""Figures. Each function takes and returns matplotlib axes, and needs no display."""

from .saving import save

__all__ = ["save"]
