"""The rows that a network learns from: complete, encoded, and dealt into folds."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxowt._errors import InputError, suggest
from jaxowt.sensors._domain import squared_distances
from jaxowt.sensors._encoding import SensorEncoding, fit_encoding, informative
from jaxowt.sensors._frames import Columns, select, stack

FEWEST_ROWS = 40
_BLOCKS_A_FOLD = 4
_LONGEST_MOVE = 72  # Of a cut between blocks, in rows.
_COMPARED = 4096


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


def _between_events(cuts: np.ndarray, x: Float[np.ndarray, "rows features"]) -> np.ndarray:
    """Move each cut of these ordered rows out of any run of unusual ones, which stays whole."""
    span = min(len(x) // (len(cuts) + 1) // 2 - 1, _LONGEST_MOVE)
    if span < 2:
        return cuts
    sample, windows = np.arange(0, len(x), -(-len(x) // _COMPARED)), []
    for cut in cuts:
        far = sample[np.abs(sample - cut) > len(x) // (len(cuts) + 1)]
        windows.append(squared_distances(x[cut - span : cut + span], x[far]).min(1))
    usual = np.array(windows) <= np.quantile(windows, 0.9)
    moves = np.arange(1 - span, span)
    cost = np.where(usual[:, 1:] & usual[:, :-1], np.abs(moves), span + np.abs(moves))
    return cuts + np.where(usual[:, span - 1] | usual[:, span], 0, moves[cost.argmin(1)])


def blocks_of(
    rows: int, folds: int, time: np.ndarray | None, x: np.ndarray | None = None
) -> Int[np.ndarray, " rows"]:
    """Each row's block: an unbroken run in time, or in row order. Its fold is `block % folds`.

    Neighbouring rows share their weather, so a random split would flatter the model. Several
    blocks a fold keep a whole season, or one end of a sorted table, from being held out at once.
    """
    rank, count = np.arange(rows), folds * _BLOCKS_A_FOLD
    if time is not None and len(np.unique(time)) >= count:
        rank = np.searchsorted(np.sort(time), time)  # Rows of one instant stay together.
    cuts = -(-np.arange(1, count) * rows // count)
    if x is not None:
        cuts = _between_events(cuts, x[np.argsort(rank, kind="stable")])
    blocks = np.unique(np.searchsorted(cuts, rank, side="right"), return_inverse=True)[1]
    return blocks if blocks.max() + 1 >= folds else blocks_of(rows, folds, None, x)


def input_matrix(inputs: Columns) -> Float[np.ndarray, "rows inputs"]:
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
    encoding: SensorEncoding | None = None,
) -> TrainingRows:
    """Keep the `labelled` rows that have every input. With an `encoding`, all inputs stay."""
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
    useful, notes = informative(names, x[kept]) if encoding is None else (range(len(names)), [])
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
    encoding = encoding or fit_encoding(names, x[kept], directions)
    features = encoding.on_host(x[kept])
    blocks = blocks_of(len(kept), folds, time, features)
    return TrainingRows(kept, encoding, features, blocks, blocks % folds, notes)
