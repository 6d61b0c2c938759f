"""The stochastic process of m groups of n: exact simulation, and the exact chain of tiny ones."""

from .exact_chain import exact
from .exact_takeover import exact_fixation
from .interruption import Interrupted
from .invasion import Fixation
from .simulation import simulate
from .summary import merge
from .takeover import fixation

__all__ = ["Fixation", "Interrupted", "exact", "exact_fixation", "fixation", "merge", "simulate"]
