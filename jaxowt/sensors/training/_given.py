"""The inputs, the targets and the times, in whatever form a caller has them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxowt.sensors._frames import Columns, as_array, column_of, named_columns, names_of


class GivenRows(NamedTuple):
    inputs: dict[str, np.ndarray]
    targets: dict[str, Any]
    several: bool  # Whether the caller asked for a collection of targets, be it of one.
    time: np.ndarray | None
    notes: list[str]


def _targets(columns: Columns, target: Any, name: str) -> tuple[dict[str, Any], bool]:
    if isinstance(target, str):
        return {target: column_of(columns, target, "target")}, False
    if isinstance(target, list | tuple) and all(isinstance(each, str) for each in target):
        return {each: column_of(columns, each, "target") for each in target}, True
    if names_of(target) is not None or (np.ndim(target) == 2 and np.shape(target)[1] > 1):
        return named_columns(target, name), True
    own = getattr(target, "name", None)  # Of a series.
    return {own if own and isinstance(own, str) and name == "target" else name: target}, False


def given_rows(inputs: Columns, target: Any, time: Any, name: str = "target") -> GivenRows:
    """`target` and `time` may name columns of `inputs`, which then are no inputs."""
    columns, notes = named_columns(inputs), []
    targets, several = ({}, False) if target is None else _targets(columns, target, name)
    taken = list(targets) if isinstance(target, str | list | tuple) else []
    if names_of(inputs) is not None and not isinstance(inputs, Mapping):
        taken = list(targets)  # A frame is a whole table, with more in it than the inputs.
        dates = [each for each, values in columns.items() if values.dtype.kind == "M"]
        index = getattr(inputs, "index", None)
        if time is None and getattr(getattr(index, "dtype", None), "kind", "") == "M":
            time = index
        elif time is None and len(dates) == 1:
            time = dates[0]
        for each, values in columns.items():
            if values.dtype.kind not in "biuf" and not (isinstance(time, str) and each == time):
                taken.append(each)
                notes.append(f"The column '{each}' is not numeric, so it is not an input.")
    if isinstance(time, str):
        taken.append(time)
        time = column_of(columns, time, "time")
    if several and names_of(target) is not None:
        taken += targets
    kept = {each: values for each, values in columns.items() if each not in taken}
    return GivenRows(kept, targets, several, None if time is None else as_array(time), notes)
