"""Telling a whole result from a view, such as `result.sel(time=1)`, which keeps its record."""

from typing import TYPE_CHECKING

import numpy as np

from .result import COORDINATES, DISTRIBUTIONS, VARIABLES, provenance, with_provenance

if TYPE_CHECKING:
    import xarray as xr

# Far above any solver's rounding, and below any edit that a person would make.
_SUM_SLACK = 1e-6


def is_average(result: "xr.Dataset") -> bool:
    """Whether `long_run` made this."""
    return "burn_in" in provenance(result)


def departures(result: "xr.Dataset") -> list[str]:
    """How the dataset differs from what its record describes, each as a clause.

    Edited numbers are seen only where shares or distributions no longer add up to 1.
    """
    record, found = provenance(result), shape_departures(result)
    if not is_average(result) and "time" in result.dims:
        times = record["scenario"].get("times", [np.inf])
        if result.variables["time"].values.tolist() != times:
            found.insert(0, f"its times are not the {len(times):,} that were recorded")
    if "replicate" in result.dims and "replicate" in result.coords:
        numbers, count = (
            result["replicate"].values.tolist(),
            record["scenario"].get("replicates", 0),
        )
        if len(numbers) != count or numbers != list(range(count)):
            span = f", numbered {min(numbers)} to {max(numbers)}," if numbers else ""
            found.append(
                f"it holds {len(numbers):,} replicates{span} and not those from 0 to {count - 1}"
            )
    sources = record.get("source_departures", ())
    return [*(f"of the run that was averaged, {each}" for each in sources), *found]


def shape_departures(result: "xr.Dataset") -> list[str]:
    """The departures but for the choice of times and runs, which tables and figures do not mind."""
    record, is_mean = provenance(result), is_average(result)
    spread = ["marginal"] if record.get("marginals_only") else ["distribution", "fractions"]
    wanted = ["share", "payoff"] if is_mean else ["share", "payoff", *spread, "time"]
    if "replicates" in record["scenario"] and not is_mean:
        wanted += ["replicate", "replicate_share", "replicate_payoff"]
    found = []
    if lacking := [name for name in (*wanted, "strategy") if name not in result.variables]:
        found.append(f"it lacks {', '.join(lacking)}")
    arrays = result.variables
    if single := [name for name in COORDINATES if name in arrays and arrays[name].ndim == 0]:
        return [*found, f"it holds one {' and one '.join(single)} only"]
    if "strategy" in result.coords:
        letters = arrays["strategy"].values.tolist()
        if letters != list(record["scenario"]["strategies"]):
            return [*found, f"its strategies are {', '.join(map(str, letters)) or 'none'}"]
    if is_mean:
        return found
    if added := [str(name) for name in result.data_vars if name not in VARIABLES]:
        found.append(f"{', '.join(added)} is no variable of a run")
    known = [str(name) for name in result.data_vars if name in VARIABLES]
    if odd := [name for name in known if arrays[name].dims != VARIABLES[name][0]]:
        return [*found, f"{odd[0]} has other dimensions"]
    for name in ("share", *DISTRIBUTIONS):
        if name in known and not _rows_add_up(arrays[name].values):
            found.append(f"its {name} does not add up to 1")
    return found


def _rows_add_up(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and bool((abs(values.sum(axis=-1) - 1) < _SUM_SLACK).all())


def inherited_attributes(source: "xr.Dataset") -> dict[str, object]:
    """The attributes for what is derived from a result. They remember if that was a view."""
    found = departures(source)
    return (with_provenance(source, source_departures=found) if found else source).attrs
