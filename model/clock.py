"""The clock of generations: a change of units around levels that work in the rescaled time τ."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .limits import recording_times
from .measures import mean_over_runs, standard_error
from .parameters import KEYS, KeyValues
from .process import Model
from .result import RATE_VARIABLES, provenance, time_coordinate, with_provenance

if TYPE_CHECKING:
    import xarray as xr


def arguments_in_tau(model: Model, arguments: Mapping[str, object]) -> KeyValues:
    """A level's arguments, with those that are times turned from the model's clock into τ."""
    converted = dict(arguments)
    for name, value in arguments.items():
        if name in KEYS and KEYS[name].unit == "time" and value is not None:
            given = recording_times(value) if name == "times" else KEYS[name].checked(value)
            converted[name] = given * model.time_unit
    return converted


def scenario_on_clock(model: Model, found: KeyValues, arguments: Mapping[str, object]) -> KeyValues:
    """Turn the scenario that a level has recorded in τ into the one that was given."""
    keys, in_tau = model.scenario(), model.rescaled().scenario()
    for name in found.keys() - in_tau.keys():
        keys[name] = found[name]
        if name in KEYS and KEYS[name].unit == "time" and found[name] is not None:
            # What was given must come back to the last digit.
            given = arguments.get(name)
            value = np.divide(found[name], model.time_unit) if given is None else given
            keys[name] = np.asarray(value, dtype=float).tolist()
    return {name: keys[name] for name in dict.fromkeys([*model.scenario(), *found]) if name in keys}


def result_on_clock(
    model: Model, result: "xr.Dataset", arguments: Mapping[str, object]
) -> "xr.Dataset":
    """Turn a result in τ into one on the model's own clock."""
    unit, record = model.time_unit, provenance(result)
    keys = scenario_on_clock(model, record["scenario"], arguments)
    times = np.array(keys.get("times", [np.inf]))
    result = result.assign_coords(time=time_coordinate(times, clock=model.clock))
    factors = dict.fromkeys(RATE_VARIABLES, unit) | {"conflict_time": 1 / unit}
    for name in factors.keys() & result.data_vars.keys():
        result[name] = result[name].copy(data=result[name].values * factors[name])
    for name in RATE_VARIABLES:
        # A scaled mean differs in its last digit from that of the scaled runs, which `merge` takes.
        if (runs := result.get(f"replicate_{name}")) is not None:
            result[name].values = mean_over_runs(runs.values)
            result[f"{name}_se"].values = standard_error(runs.values)
    spans = {name: record[name] / unit for name in ("relaxation_time", "dt") if record.get(name)}
    return with_provenance(result, scenario=keys, clock=model.clock, **spans)
