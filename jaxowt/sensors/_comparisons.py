"""Planning a measurement campaign (Hlaing, chapter 5): which inputs, how long, which turbine."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._frames import Columns, column_of, select, target_column
from jaxowt.sensors._histogram import AnySensor, predict_rows
from jaxowt.sensors._scores import Scores, score_sensor
from jaxowt.sensors.training._given import given_rows
from jaxowt.sensors.training._rows import input_matrix, time_values
from jaxowt.sensors.training._targets import part_of
from jaxowt.sensors.training._train import train_target

OUT_OF_DOMAIN_LIMIT = 0.05
"""A turbine with more than this share of its rows out of domain is unlike the leader."""
_TESTED = 0.25


def _one_target(inputs: Columns, target: Any, time: Any) -> tuple[Any, ...]:
    given = given_rows(inputs, target, time)
    if len(given.targets) != 1:
        raise InputError(f"There are {len(given.targets)} targets. Compare for one at a time.")
    return given.inputs, *given.targets.values(), given.time


def _staged(options: dict[str, Any], done: int, total: int) -> dict[str, Any]:
    """The options of one training among several, with its part of the progress."""
    return options | {"progress": part_of(options.get("progress"), done, total)}


def _split(inputs: Columns, target: Any, time: Any) -> tuple[np.ndarray, ...]:
    """The target, the times, and masks of the complete rows before and in the last quarter."""
    x = input_matrix(inputs)
    target = target_column(target, len(x))
    time = np.arange(len(x), dtype=float) if time is None else time_values(time, len(x))
    whole = ~np.isnan(x).any(1) & ~np.isnan(target) & ~np.isnan(time)
    if not whole.any():
        raise InputError("No row has the target, a time and every input. Give complete rows.")
    late = time > np.quantile(time[whole], 1 - _TESTED)
    return target, time, whole & ~late, whole & late


def _rows(inputs: Columns, names: Sequence[str], rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: values[rows] for name, values in zip(names, select(inputs, names), strict=True)}


def compare_inputs(
    key: PRNGKeyArray,
    columns: Columns,
    target: Any,
    sets: Mapping[str, Sequence[str]],
    *,
    time: Any = None,
    **options: Any,
) -> dict[str, Scores]:
    """What each set of inputs achieves (Hlaing, section 5.4.2).

    All sensors learn from the same rows, and are tested on the last quarter of the record.

    Args:
        key: The source of randomness. The same key gives the same result.
        columns: Every candidate input, as for `train_sensor`.
        target: The measured load of each row, or the name of its column.
        sets: By a label of your choice, the names of the inputs to try together.
        time: Of each row, as datetime64 or numbers. By default the rows are in the order of time.
        **options: Further keywords of `train_sensor`.

    Returns:
        The scores of each set, by its label, in the order given.

    Raises:
        InputError: If a column is absent or has another length, or `train_sensor` refuses the rows.
    """
    columns, target, time = _one_target(columns, target, time)
    every = list(dict.fromkeys(name for names in sets.values() for name in names))
    used = dict(zip(every, select(columns, every), strict=True))
    target, time, early, late = _split(used, target, time)
    scores = {}
    for label, names in sets.items():
        own = _staged(options, len(scores), len(sets))
        if own.get("directions") is not None:
            own["directions"] = [name for name in own["directions"] if name in names]
        fit = train_target(key, _rows(used, names, early), target[early], time=time[early], **own)
        scores[label] = score_sensor(fit.sensor, _rows(used, names, late), target[late])
    return scores


def compare_periods(
    key: PRNGKeyArray,
    inputs: Columns,
    target: Any,
    time: Any,
    periods: Sequence[float],
    **options: Any,
) -> dict[float, Scores]:
    """What measuring for each period achieves (Hlaing, section 5.4.5).

    Each sensor learns from the start of the record, and is tested on its last quarter.

    Args:
        key: The source of randomness. The same key gives the same result.
        inputs: As for `train_sensor`.
        target: The measured load of each row, or the name of its column.
        time: Of each row, as datetime64 or numbers.
        periods: The lengths to try: in days if `time` is datetime64, else in its unit.
        **options: Further keywords of `train_sensor`.

    Returns:
        The scores, by period.

    Raises:
        InputError: If a period reaches into the last quarter, or `train_sensor` refuses the rows.
    """
    check_shapes(periods=(periods, "periods"))
    inputs, target, time = _one_target(inputs, target, time)
    target, time, early, late = _split(inputs, target, time)
    elapsed, names = time - time[early].min(), list(inputs)
    if not late.any() or max(periods, default=0) > elapsed[late].min() * (1 + 1e-9):
        raise InputError(
            f"The last quarter of the record is kept for testing, which leaves a period of "
            f"{elapsed[early].max():.4g}. Ask for no more than that, or give a longer record."
        )
    scores = {}
    for period in periods:
        rows = early & (elapsed < period)
        own = _staged(options, len(scores), len(periods))
        fit = train_target(key, _rows(inputs, names, rows), target[rows], time=time[rows], **own)
        scores[period] = score_sensor(fit.sensor, _rows(inputs, names, late), target[late])
    return scores


class TurbineFit(NamedTuple):
    """How well a sensor carries over to one turbine. The figures are NaN if it has no complete row.

    Attributes:
        name: The turbine's label, as text.
        rows: Its rows that have every input. The means below are over these.
        mean: The mean prediction, in the target's unit.
        epistemic_cov: The mean epistemic standard deviation, over the mean size of a prediction.
        distance: The mean distance to the training rows, in standard deviations of the inputs.
        out_of_domain: The share of its rows that are out of domain.
    """

    name: str
    rows: int
    mean: float
    epistemic_cov: float
    distance: float
    out_of_domain: float


class FleetRanking(NamedTuple):
    """The turbines of a fleet, by how far the leader's sensor can be trusted on each.

    Attributes:
        turbines: The least trusted first. Turbines with no complete row come last.
        next_gauge: The least trusted of those with over 5% of their rows out of domain, if any.
    """

    turbines: tuple[TurbineFit, ...]
    next_gauge: str | None


def rank_fleet(
    sensor: AnySensor,
    columns: Columns,
    turbine: Any,
    *,
    progress: Progress | None = None,
) -> FleetRanking:
    """Deploy the fleet leader's sensor on every turbine (Hlaing, section 5.4.6).

    Turbines rank by the product of their epistemic CoV (Eq 5.19) and their distance from the
    training rows (Eq 5.20). A difference that leaves no trace in the inputs cannot be seen.

    Args:
        sensor: Trained on the turbines that carry gauges.
        columns: The inputs, as for `Sensor.predict`.
        turbine: The name or number of each row's turbine, or the name of that column.
        progress: Called with the work done and the work in all.

    Returns:
        The ranking, and where to put the next gauge.

    Raises:
        InputError: If an input is absent, or `turbine` has another length than the inputs.
    """
    labels = np.asarray(
        column_of(columns, turbine, "column") if isinstance(turbine, str) else turbine
    )
    if labels.shape != select(columns, sensor.inputs)[0].shape:
        raise InputError("Give the name of a turbine for each row.")
    prediction = predict_rows(sensor, columns, progress)[0]
    names, index = np.unique(labels, return_inverse=True)
    whole = ~np.isnan(prediction.mean)
    index = index[whole]
    rows = np.bincount(index, minlength=len(names))
    with np.errstate(invalid="ignore", divide="ignore"):
        size, mean, epistemic_std, distance, outside = (
            np.bincount(index, np.asarray(values)[whole], len(names)) / rows
            for values in (
                np.abs(prediction.mean),
                prediction.mean,
                prediction.epistemic_std,
                prediction.distance,
                prediction.out_of_domain,
            )
        )
        cov = epistemic_std / size
    order = np.argsort(-distance * np.nan_to_num(cov, nan=1.0), kind="stable")
    figures = np.stack([mean, cov, distance, outside], axis=1)
    fits = tuple(TurbineFit(str(names[i]), int(rows[i]), *figures[i].tolist()) for i in order)
    return FleetRanking(
        fits, next((f.name for f in fits if f.out_of_domain > OUT_OF_DOMAIN_LIMIT), None)
    )
