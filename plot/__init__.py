"""Figures. Each function takes and returns matplotlib axes, and needs no display."""

from .compositions import distribution
from .curves import means, measures
from .histories import history
from .overviews import overview
from .saving import save
from .sweeps import sweep

__all__ = ["distribution", "history", "means", "measures", "overview", "save", "sweep"]
