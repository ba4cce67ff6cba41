"""From tables to trained sensors, and to comparisons of their inputs and periods."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.sensor._sensor import SensorResult, about, row_times
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._comparisons import compare_inputs, compare_periods
from jaxowt.sensors._histogram import equivalent_range
from jaxowt.sensors._scores import Scores
from jaxowt.sensors.training._histogram import train_histogram
from jaxowt.sensors.training._settings import TrainingSettings
from jaxowt.sensors.training._train import train_target
from jaxowt.tables._table import Table
from jaxowt.tables.quantities._sensor_columns import choose_directions, choose_inputs
from jaxowt.tables.quantities._windows import histogram_bins, join_windows


class _Labelled(NamedTuple):
    table: Table
    targets: list[str]  # The target's column, or those of its histogram, then the other loads.
    facts: dict[str, Any]  # For the sensor: what a row of its target stands for.
    notes: list[str]


def _labelled(
    table: Table, target: str, loads: Table | None, stamped_at_end: bool, histogram: bool
) -> _Labelled:
    names = [target]
    if histogram:
        channel = f"{target}:" if loads is not None and "channel" in loads else ""
        names = [channel + name for name in histogram_bins(loads or table)[0]]
    if loads is None:
        return _Labelled(table, [table.column(name).name for name in names], {}, [])
    joined = join_windows(table, loads, names, stamped_at_end)
    facts: dict[str, Any] = {"row_seconds": joined.seconds}
    if slope := re.search(r"del_m([\d.]+)$", target):
        facts |= {"m": float(slope[1]), "neq": joined.neq}
    return _Labelled(joined.table, names, facts, [*joined.notes, *loads.notes])


def sensor_train(
    table: Table,
    target: str,
    inputs: Sequence[str] = (),
    *,
    kind: str = "bayesian",
    log: bool | None = None,
    directions: Sequence[str] | None = None,
    settings: TrainingSettings | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    loads: Table | None = None,
    stamped_at_end: bool = False,
    other_targets: Sequence[str] = (),
) -> SensorResult:
    """Train a virtual sensor on a table, as `jaxowt sensor train` does.

    Args:
        table: SCADA, from `read_table`. It holds the measured load, unless `loads` does.
        target: The column of that load. In `loads` with several channels, `CHANNEL:COLUMN`. For a
            histogram, the channel.
        inputs: The columns to learn from. By default every other usable numeric column.
        kind: `bayesian` models noise and the uncertainty of the weights, `epistemic` the latter
            only (Hlaing, section 5.3.4), and `deterministic` is one plain network. `histogram`
            learns the cycles in each bin, as `jaxowt loads --edges` writes them (chapter 4).
        log: Whether to model the logarithm of the target. By default held-out rows decide.
        directions: The inputs that are bearings in degrees. By default they are recognised by name
            and range.
        settings: The size of the networks and the length of the training.
        seed: The same seed gives the same sensor.
        progress: Called with the work done and the work in all.
        loads: The windows that `jaxowt loads --window --out` wrote. They are joined by time.
        stamped_at_end: The times of `table` mark the end of each period, and not its start.
        other_targets: Columns of `table` that hold further loads, and so are no inputs.

    Returns:
        The sensor, with its predictions and scores for held-out rows.

    Raises:
        InputError: If a column is absent or not numeric, no time matches, or
            `sensors.train_sensor` refuses the rows.
    """
    table, targets, facts, notes = _labelled(
        table, target, loads, stamped_at_end, kind == "histogram"
    )
    others = [table.column(name).name for name in other_targets if name in table]
    names, said = choose_inputs(table, [*targets, *others], inputs)
    columns, time = {name: table.numbers(name) for name in names}, row_times(table)
    y, key = np.column_stack([table.numbers(name) for name in targets]), jax.random.key(seed)
    options: dict[str, Any] = {"time": time, "settings": settings, "progress": progress}
    options["directions"] = choose_directions(table, names, directions)
    if kind == "histogram":
        edges = histogram_bins(loads or table)[1]
        with about(table):
            training = train_histogram(key, columns, y, edges, name=target, **options)
        y = equivalent_range(edges, y, 0.0, training.sensor.m, training.sensor.neq)[0]
        facts = {key: x for key, x in facts.items() if key == "row_seconds"}
    else:
        (target,), y = targets, y[:, 0]
        if log and (low := np.flatnonzero(y <= 0)).size:
            raise InputError(
                f"{table.place(int(low[0]))}: the target '{target}' is {y[low[0]]:g}. It is zero "
                f"or negative in {low.size:,} rows, which have no logarithm. Leave out --log."
            )
        with about(table):
            training = train_target(key, columns, y, kind=kind, log=log, name=target, **options)
    used = {name: name for name in training.sensor.inputs} | {target: targets[0]}
    units = tuple((name, unit) for name, own in used.items() if (unit := table.column(own).unit))
    rows = training.held_out_rows
    return SensorResult(
        dataclasses.replace(training.sensor, units=units, **facts),
        table.source,
        training.held_out_prediction,
        None if time is None else time[rows],
        (*notes, *said, *training.notes, *table.notes),
        y[rows],
        training.held_out,
        training.rows,
        training.curves,
    )


class SensorComparison(NamedTuple):
    """Sensors of one target, each tested on the last quarter of the record.

    Attributes:
        target: The name of the load.
        inputs: The scores of each set of inputs, by its label.
        periods: The scores after measuring for each number of days, with all those inputs.
        notes: What was skipped or assumed.
    """

    target: str
    inputs: dict[str, Scores]
    periods: dict[float, Scores]
    notes: tuple[str, ...]


def sensor_compare(
    table: Table,
    target: str,
    *,
    inputs: Mapping[str, Sequence[str]] | None = None,
    days: Sequence[float] = (),
    loads: Table | None = None,
    stamped_at_end: bool = False,
    settings: TrainingSettings | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SensorComparison:
    """Which inputs to collect, and for how long to measure (Hlaing, sections 5.4.2 and 5.4.5).

    Args:
        table, target, loads, stamped_at_end: As for `sensor_train`.
        inputs: By a label of your choice, the columns to try together.
        days: The periods to try, from the start of the record.
        settings, seed, progress: As for `sensor_train`.

    Returns:
        The scores of each set of inputs, and of each period.

    Raises:
        InputError: If nothing is to be compared, a column is absent, or periods lack dates.
    """
    if not inputs and not days:
        raise InputError("There is nothing to compare. Give --inputs A,B or --days N, each twice.")
    table, targets, _, notes = _labelled(table, target, loads, stamped_at_end, False)
    sets = {label: [table.column(x).name for x in own] for label, own in (inputs or {}).items()}
    every = list(dict.fromkeys(name for own in sets.values() for name in own))
    names, said = choose_inputs(table, targets, every)
    if days and not (table.time and table.time.is_calendar):
        raise InputError(f"{table.source} has no dates, which --days needs. Add them.")
    columns, y = {name: table.numbers(name) for name in names}, table.numbers(targets[0])
    key, time = jax.random.key(seed), row_times(table)
    options: dict[str, Any] = {"settings": settings, "progress": progress}
    options["directions"] = choose_directions(table, names, None)
    with about(table):
        by_set = compare_inputs(key, columns, y, sets, time=time, **options) if sets else {}
        by_period = compare_periods(key, columns, y, time, days, **options) if days else {}
    return SensorComparison(targets[0], by_set, by_period, (*notes, *said, *table.notes))
