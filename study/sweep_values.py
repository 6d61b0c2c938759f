"""What a sweep varies: a grid of values, or the rows of a table."""

import itertools
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model import AccuracyWarning, InputError
from ..model.checks import real_number
from .atomic import PathLike
from .keys import KINDS, is_key, keys_named, typed_value
from .numerals import TYPED, Notation, parse_number
from .scenario_files import relative_to_file
from .tables import read_table
from .text_files import tidy

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 100_000
NOTE_COLUMNS = (
    "id",
    "name",
    "label",
    "scenario",
    "note",
    "notes",
    "comment",
    "comments",
    "description",
)


@dataclass(frozen=True, slots=True)
class Point:
    """The keys that one point changes, the user's notes on it, and its place in a table."""

    changes: dict[str, Any]
    notes: dict[str, Any] = field(default_factory=dict)
    origin: str = ""

    def __str__(self) -> str:
        values = ", ".join(f"{key}={spelled(value)}" for key, value in self.changes.items())
        return f"{self.origin} ({values})" if self.origin else values


def spelled(value: Any) -> str:
    """A value as `--set` would take it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def check_point_count(count: int, *, reduce: str) -> None:
    if count > MAX_POINTS:
        size = f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"
        raise InputError(f"{size} points are past the limit of {MAX_POINTS:,}: reduce {reduce}.")


def grid_points(over: Mapping[str, Any]) -> tuple[list[str], list[Point]]:
    """The varied keys, and every combination of their values; the last key changes fastest."""
    if not isinstance(over, Mapping) or not over:
        raise InputError(f"over must give keys their values, as {{'p': [0, 1]}}, not {over!r}.")
    keys = keys_named(over)
    axes = [_values(key, given) for key, given in zip(keys, over.values(), strict=True)]
    check_point_count(math.prod(map(len, axes)), reduce=f"the values of {', '.join(keys)}")
    return keys, [Point(dict(zip(keys, row, strict=True))) for row in itertools.product(*axes)]


def table_points(table: "PathLike | pd.DataFrame") -> tuple[list[str], list[Point]]:
    """The keys that head a table's columns, and a point for each row."""
    import pandas as pd

    if isinstance(table, pd.DataFrame):
        cells = table.astype(object).where(table.notna(), "").to_numpy().tolist()
        header = list(map(str, table.columns))
        return _points_of_rows(header, list(enumerate(cells, start=1)), TYPED, Path("table"))
    read = read_table(table, what="sweep table", is_known=is_key)
    keys, points = _points_of_rows(read.header, read.rows, read.notation, Path(table))
    notes = (text for point in points for pair in point.notes.items() for text in pair)
    if read.encoding_is_guess and not all(map(str.isascii, notes)):
        warnings.warn(
            f"{table} is not UTF-8, so its notes were read as Windows-1252. If they look wrong in "
            "summary.csv, save the table as CSV UTF-8. The numbers are not affected.",
            AccuracyWarning,
            stacklevel=4,
        )
    return keys, points


def _points_of_rows(
    header: list[str], rows: list[tuple[int, list[Any]]], notation: Notation, file: Path
) -> tuple[list[str], list[Point]]:
    check_point_count(len(rows), reduce=f"the rows of {file}")
    try:
        keys, notes = _sorted_columns(header, rows)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    points = []
    for number, cells in rows:
        origin = f"{file}, row {number}"
        try:
            values = {key: typed_value(key, cells[at], notation) for key, at in keys.items()}
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        changes = {key: value for key, value in values.items() if value is not None}
        remarks = {name: cells[at] for name, at in notes.items()}
        if not changes and len(keys) > 1 and any(remarks.values()):
            warnings.warn(
                f"{origin} has notes but no values, so it runs the scenario unchanged.",
                AccuracyWarning,
                stacklevel=5,
            )
        points.append(Point(relative_to_file(changes, file), remarks, origin))
    return list(keys), points


def _sorted_columns(
    header: list[str], rows: list[tuple[int, list[Any]]]
) -> tuple[dict[str, int], dict[str, int]]:
    """The positions of the keys, and of the notes."""
    key_columns, notes = [], {}
    for at, name in enumerate(map(tidy, header)):
        if name.lower() in NOTE_COLUMNS or name.startswith("#"):
            if notes.setdefault(name if name.startswith("#") else name.lower(), at) != at:
                raise InputError(f"The column {name} comes twice: keep one.")
        elif name:
            key_columns.append(at)
        elif any(cells[at] != "" for _, cells in rows) and not _is_row_count(rows, at):
            raise InputError(f"Column {at + 1} has values but no name: name it, or remove it.")
    try:
        keys = keys_named(header[at] for at in key_columns)
    except InputError as error:
        is_unknown = str(error).startswith("Unknown")
        mend = " For a column of your own notes, begin its name with #." if is_unknown else ""
        raise InputError(f"{error}{mend}") from None
    if not keys or not rows:
        raise InputError("A sweep table needs a column named for a key, such as p, and a row.")
    return dict(zip(keys, key_columns, strict=True)), notes


def _is_row_count(rows: list[tuple[int, list[Any]]], column: int) -> bool:
    """Whether this is the nameless first column of row numbers that R and pandas write."""
    return column == 0 and all(str(cells[0]).isdigit() for _, cells in rows)


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        items: Iterable[Any] = (value for part in _parts(given) for value in _expanded(key, part))
    else:
        is_list = isinstance(given, Iterable) and getattr(given, "ndim", 1) > 0
        items = given if is_list else [given]
    values = [typed_value(key, item) for item in itertools.islice(items, MAX_POINTS + 1)]
    if len(values) > MAX_POINTS:
        raise InputError(f"{key} has more than {MAX_POINTS:,} values, the limit: give fewer.")
    if not values or None in values:
        raise InputError(f"A value of {key} is empty: write {key}=0,0.5,1 or {key}=0:1:0.1.")
    return list(dict.fromkeys(values))


def _parts(text: str) -> list[str]:
    """Split at the commas outside brackets; or at semicolons, which allows decimal commas."""
    depths = itertools.accumulate((sign == "[") - (sign == "]") for sign in text)
    outer = "".join(sign if not depth else " " for sign, depth in zip(text, depths, strict=True))
    cuts = [found.start() for found in re.finditer(";" if ";" in outer else ",", outer)]
    return [text[a + 1 : b] for a, b in itertools.pairwise([-1, *cuts, len(text)])]


def _expanded(key: str, part: str) -> list[Any]:
    """The values of START:END:STEP, in decimal so that 0:1:0.1 holds 0.3 and ends at 1."""
    if ":" not in part or KINDS[key] not in ("real", "whole"):
        return [part]
    numbers = [parse_number(key, text) for text in part.split(":")]
    if len(numbers) != 3 or None in numbers:
        raise InputError(f"Cannot read {key}={part}: a range is START:END:STEP, such as 0:1:0.1.")
    for number in numbers:
        real_number(key, number)
    start, end, step = (Decimal(repr(number)) for number in numbers)
    if step == 0 or (end - start) / step < 0:
        raise InputError(f"The step of {key}={part} never leads from {start} to {end}: change it.")
    count = int((end - start) / step) + 1
    if count == 1 and start != end:
        raise InputError(f"The step of {key}={part} passes its end: a range is START:END:STEP.")
    check_point_count(count, reduce=f"the values of {key}")
    values = (start + index * step for index in range(count))
    return [int(value) if value == int(value) else float(value) for value in values]
