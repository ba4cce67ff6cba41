"""`jaxowt sensor`: tables in; a sensor, its predictions, its scores or a fleet's ranking out."""

import contextlib
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._comparisons import OUT_OF_DOMAIN_LIMIT, FleetRanking, rank_fleet
from jaxowt.sensors._histogram import AnySensor, HistogramSensor, predict_rows
from jaxowt.sensors._scores import Scores, predict_and_score
from jaxowt.sensors._sensor import Prediction
from jaxowt.tables._table import Table
from jaxowt.tables.quantities._sensor_columns import (
    gap_note,
    sensor_columns,
)
from jaxowt.tables.quantities._windows import histogram_bins

ADDED = ("mean", "q05", "q95", "aleatory_std", "epistemic_std", "out_of_domain")


class SensorResult(NamedTuple):
    """A sensor's predictions for a table. After training, those for held-out rows.

    Attributes:
        sensor: The sensor.
        source: The table's file, as messages name it.
        prediction: For each row.
        time: Of each row, if the table says.
        notes: What was skipped or assumed. See `warnings` too.
        measured: The target of each row, after training or evaluation.
        scores: How well `prediction` meets `measured`.
        trained_rows: After training, the number of rows that were learnt from.
        curves: After training, the held-out score after each round, for each design of network.
    """

    sensor: AnySensor
    source: str
    prediction: Prediction
    time: np.ndarray | None
    notes: tuple[str, ...]
    measured: np.ndarray | None = None
    scores: Scores | None = None
    trained_rows: int | None = None
    curves: tuple[tuple[float, ...], ...] = ()

    @property
    def missing(self) -> int:
        """The rows that lack an input."""
        return int(np.isnan(self.prediction.mean).sum())

    @property
    def flagged(self) -> int:
        """The rows that are out of domain."""
        return int(np.sum(self.prediction.out_of_domain))

    @property
    def averages(self) -> dict[str, float]:
        """`mean`, `aleatory_std` and `epistemic_std` over the rows that have them, or else NaN."""
        names = ("mean", "aleatory_std", "epistemic_std")
        return {name: _average(getattr(self.prediction, name)) for name in names}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to rely on the predictions: rows out of domain, or too narrow intervals."""
        warnings, scores = [], self.scores
        predicted = np.size(self.prediction.mean) - self.missing
        if self.flagged > OUT_OF_DOMAIN_LIMIT * predicted:
            warnings.append(
                f"{self.flagged / predicted:.0%} of the rows are unlike the training data. Do not "
                "rely on their predictions; check the units, or measure loads in these conditions."
            )
        bayesian = self.sensor.kind == "bayesian"
        # Five points short of 90%, and two binomial standard errors more.
        if bayesian and scores and scores.coverage_90 < 0.85 - 0.6 / np.sqrt(scores.rows):
            warnings.append("The intervals are too narrow for these rows. Train on some of them.")
        return tuple(warnings)


def _average(values: Any) -> float:
    known = np.isfinite(values)
    return float(np.mean(values, where=known, dtype=float)) if known.any() else np.nan


class SensorFleetResult(NamedTuple):
    """What `sensor_fleet` returns.

    Attributes:
        sensor: The fleet leader's sensor.
        source: The table's file, as messages name it.
        ranking: The turbines, and where to put the next gauge.
        notes: What was skipped or assumed.
    """

    sensor: AnySensor
    source: str
    ranking: FleetRanking
    notes: tuple[str, ...]


@contextlib.contextmanager
def about(table: Table) -> Generator[None]:
    """Name the file in an error from the numerical code, which does not know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def row_times(table: Table) -> np.ndarray | None:
    return None if table.time is None else table.time.values


def _result(
    sensor: AnySensor,
    table: Table,
    columns: dict[str, Any],
    prediction: Prediction,
    notes: list[str],
) -> SensorResult:
    result = SensorResult(sensor, table.source, prediction, row_times(table), ())
    if result.missing:
        notes = [gap_note(columns, result.missing, table.rows), *notes]
    return result._replace(notes=(*notes, *table.notes))


def sensor_predict(
    sensor: AnySensor, table: Table, *, progress: Progress | None = None
) -> SensorResult:
    """Predict every row of a table, as `jaxowt sensor predict` does.

    Args:
        sensor: A trained sensor. One of histograms gives their equivalent range.
        table: SCADA with the sensor's inputs, from `read_table`.
        progress: Called with the rows done and the rows in all.

    Returns:
        The predictions. A row that lacks an input keeps its place, with NaN.

    Raises:
        InputError: If an input's column is absent or not numeric.
    """
    columns, notes = sensor_columns(sensor, table)
    notes += [
        f"The table has its own column '{name}', which is written as '{_own_name(name, table)}'."
        for name in ADDED
        if name in table.names
    ]
    if table.time is not None and table.time.offsets is not None:
        notes.append("Times with an offset are written in UTC.")
    return _result(sensor, table, columns, predict_rows(sensor, columns, progress)[0], notes)


def _own_name(name: str, table: Table) -> str:
    if name not in ADDED:
        return name
    while name in table.names:
        name += "_input"
    return name


def prediction_columns(table: Table, prediction: Prediction) -> dict[str, Any]:
    """The table's columns, then the sensor's. `out_of_domain` is 1, 0, or empty with the rest."""
    flags = np.where(np.isnan(prediction.mean), np.float32("nan"), prediction.out_of_domain)
    own = {_own_name(column.name, table): column.values for column in table.columns}
    return own | {name: getattr(prediction, name) for name in ADDED} | {"out_of_domain": flags}


def sensor_evaluate(sensor: AnySensor, table: Table, target: str | None = None) -> SensorResult:
    """Score a sensor on measured rows, as `jaxowt sensor evaluate` does.

    Args:
        sensor: A trained sensor.
        table: Rows that it did not learn from, with its inputs and the measured load.
        target: The column of that load. By default it is named as in the training.

    Returns:
        The predictions, with `measured` and `scores`.

    Raises:
        InputError: If a column is absent or not numeric, or no row is complete.
    """
    columns, notes = sensor_columns(sensor, table)
    if target is None and isinstance(sensor, HistogramSensor):
        names, edges = histogram_bins(table)
        if len(edges) != len(sensor.edges) or not np.allclose(edges, sensor.edges):
            raise InputError(
                f"{table.source}: its bins are not the sensor's. Count with its edges."
            )
        y = np.column_stack([table.numbers(name) for name in names])
    elif target is None and sensor.target not in table:
        raise InputError(
            f"{table.source} has no column '{sensor.target}' to compare the sensor with. "
            "Name the measured column with --target."
        )
    else:
        y = table.numbers(target or sensor.target)
    with about(table):
        prediction, y, scores = predict_and_score(sensor, columns, y)
    if unlabelled := int(np.isnan(y).sum()):
        notes.append(f"{unlabelled:,} of {table.rows:,} rows lack the target.")
    if scores.impossible:
        notes.append(
            f"The target is zero or negative in {scores.impossible:,} rows, which a logarithmic "
            "sensor holds impossible. The NLL leaves them out; train with --no-log to cover them."
        )
    return _result(sensor, table, columns, prediction, notes)._replace(measured=y, scores=scores)


def sensor_fleet(
    sensor: AnySensor, table: Table, turbine: str, *, progress: Progress | None = None
) -> SensorFleetResult:
    """Rank turbines by how little a sensor can be trusted on them, as `jaxowt sensor fleet` does.

    Args:
        sensor: The fleet leader's sensor.
        table: SCADA of several turbines, from `read_table`.
        turbine: The column that names each row's turbine.
        progress: Called with the rows done and the rows in all.

    Returns:
        The ranking of `sensors.rank_fleet`, with notes.

    Raises:
        InputError: If a column is absent, a row names no turbine, or no row is complete.
    """
    columns, notes = sensor_columns(sensor, table)
    labels = turbine_labels(table, turbine)
    ranking = rank_fleet(sensor, columns, labels, progress=progress)
    if missing := table.rows - sum(fit.rows for fit in ranking.turbines):
        note = gap_note(columns, missing, table.rows)
        if missing == table.rows:
            raise InputError(f"{table.source}: {note} Give rows that have every input.")
        notes.insert(0, note)
    return SensorFleetResult(sensor, table.source, ranking, (*notes, *table.notes))


def turbine_labels(table: Table, turbine: str) -> np.ndarray:
    column = table.column(turbine)
    if column.missing:
        gaps = column.values == "" if column.kind == "text" else np.isnan(column.values)
        raise InputError(
            f"{table.place(int(np.argmax(gaps)))}: the column '{column.name}' names no turbine "
            f"here ({column.missing:,} such rows). Fill or remove those rows."
        )
    whole = column.kind == "number" and (column.values % 1 == 0).all()
    labels = column.values.astype(np.int64) if whole else column.values
    if (count := len(set(labels[:100_000].tolist()))) > max(min(table.rows, 100_000) // 10, 10):
        raise InputError(
            f"{table.source}: the column '{column.name}' has {count:,} different values, too many "
            "for turbines. Name the column that tells the turbines apart."
        )
    return labels
