"""What is modelled: games, rules of conflict, starts, and the record that a result carries."""

from .checks import AccuracyWarning, InputError
from .function_game import custom_game
from .games import Game, matrix_game, punishment, reciprocity
from .process import BoydModel, Model
from .result import provenance
from .rules import CustomRule, Fermi, Fraction, Global, Pairwise, Replicator, Rule, Tullock
from .starts import Alpha, Composition, Groups, Start, Theta

__all__ = [
    "AccuracyWarning",
    "Alpha",
    "BoydModel",
    "Composition",
    "CustomRule",
    "Fermi",
    "Fraction",
    "Game",
    "Global",
    "Groups",
    "InputError",
    "Model",
    "Pairwise",
    "Replicator",
    "Rule",
    "Start",
    "Theta",
    "Tullock",
    "custom_game",
    "matrix_game",
    "provenance",
    "punishment",
    "reciprocity",
]
