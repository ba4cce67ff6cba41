"""The rows that a network learns from: complete, encoded, and dealt into folds."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxowt._errors import InputError, suggest
from jaxowt.sensors._encoding import (
    Columns,
    SensorEncoding,
    fit_encoding,
    informative,
    require_names,
    select,
    stack,
)
from jaxowt.sensors._variational import blocks_of

FEWEST_ROWS = 40


class TrainingRows(NamedTuple):
    kept: Int[np.ndarray, " rows"]
    """Their positions in the user's columns."""
    encoding: SensorEncoding
    features: Float[np.ndarray, "rows features"]
    blocks: Int[np.ndarray, " rows"]
    folds: Int[np.ndarray, " rows"]
    notes: list[str]

    def held_out(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.folds == fold) for fold in range(self.folds.max() + 1)]


def input_matrix(inputs: Columns) -> Float[np.ndarray, "rows inputs"]:
    require_names(inputs)
    if not inputs:
        raise InputError("There are no inputs. Give at least one numeric column beside the target.")
    return stack(select(inputs, list(inputs)))


def time_values(time: Any, rows: int) -> Float[np.ndarray, " rows"]:
    """Numbers as they are, and dates as days. NaN where one is missing."""
    values = np.asarray(time)
    if values.shape != (rows,) or values.dtype.kind not in "iufM":
        raise InputError(f"Give a time for each of the {rows} rows, as numbers or datetime64.")
    if values.dtype.kind == "M":
        return (values - np.datetime64(0, "s")) / np.timedelta64(1, "D")
    return values.astype(float)


def training_rows(
    inputs: Columns,
    labelled: Bool[np.ndarray, " all"],
    time: Any,
    directions: Collection[str] | None,
    folds: int,
) -> TrainingRows:
    """Keep the `labelled` rows that have every input."""
    names, x = list(inputs), input_matrix(inputs)
    for name in directions or ():
        if name not in names:
            raise InputError(f"The direction '{name}' is not an input. {suggest(name, names)}")
    gaps = np.isnan(x)
    kept = np.flatnonzero(labelled & ~gaps.any(1))
    worst, counts = int(np.argmax(gaps.sum(0))), gaps.sum(0)
    cause = f"The target is missing in {(~labelled).sum():,}"
    if counts[worst] > (~labelled).sum():
        cause = f"'{names[worst]}' is missing in {counts[worst]:,}"
    if len(kept) < (fewest := max(FEWEST_ROWS, 2 * folds)):
        raise InputError(
            f"Too few rows: {len(kept)} have the target and every input, and a sensor needs at "
            f"least {fewest}. {f'{cause} of {len(x):,}. ' if len(kept) < len(x) else ''}"
            "Give more rows, or inputs with fewer gaps."
        )
    useful, notes = informative(names, x[kept])
    if len(useful) < len(names):  # Gaps in a column that is left out must not cost rows.
        rest = {names[index]: x[:, index] for index in useful}
        turning = None if directions is None else [name for name in directions if name in rest]
        rows = training_rows(rest, labelled, time, turning, folds)
        return rows._replace(notes=notes + rows.notes)
    if len(kept) < len(x):
        notes.append(
            f"{len(x) - len(kept):,} of {len(x):,} rows have gaps and are unused. {cause}."
        )
    if time is not None:
        time = time_values(time, len(x))[kept]
        known = np.flatnonzero(~np.isnan(time))  # A row without a time stays with its neighbours.
        time = np.interp(np.arange(len(time)), known, time[known]) if len(known) else None
    blocks = blocks_of(len(kept), folds, time)
    encoding = fit_encoding(names, x[kept], directions)
    features = encoding.on_host(x[kept])
    return TrainingRows(kept, encoding, features, blocks, blocks % folds, notes)
