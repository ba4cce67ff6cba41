"""`train_sensor`: from a caller's table to a sensor for each of its targets."""

from collections.abc import Collection, Mapping
from typing import Any

from jaxtyping import PRNGKeyArray

from jaxowt._errors import InputError, suggest
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._frames import Columns, names_of, select
from jaxowt.sensors._sensor import Sensor
from jaxowt.sensors.training._given import given_rows
from jaxowt.sensors.training._settings import TrainingSettings
from jaxowt.sensors.training._train import TrainedSensor, train_target


def part_of(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The progress of one of `count` equal jobs, as that of all."""
    if progress is None:
        return None
    return lambda done, total: progress(index * total + done, count * total)


def start_for(start: Any, name: str) -> Any:
    """The sensor from which the target of this `name` is tuned, if any."""
    if not isinstance(start, Mapping):
        return start
    if name not in start:
        raise InputError(f"There is no sensor of '{name}' to start from. {suggest(name, start)}")
    return start[name]


def train_sensor(
    key: PRNGKeyArray,
    inputs: Columns,
    target: Any,
    *,
    time: Any = None,
    kind: str = "bayesian",
    log: bool | None = None,
    directions: Collection[str] | None = None,
    name: str = "target",
    settings: TrainingSettings | None = None,
    start: Sensor | Mapping[str, Sensor] | None = None,
    progress: Progress | None = None,
) -> TrainedSensor | dict[str, TrainedSensor]:
    """Learn a load from SCADA with Bayesian neural networks (Hlaing, chapter 5).

    Each network is fitted by variational inference, with some blocks of rows held out. Those rows
    stop the training, weigh the networks and calibrate the intervals.

    Args:
        key: The source of randomness. The same key gives the same result.
        inputs: A pandas or Polars frame, a mapping of names to columns, or an array with the axes
            `(rows, inputs)`. Numbers may have any unit, and NaN in a gap.
        target: The measured load of each row, or the name of its column in `inputs`. For several
            loads: a list of such names, a frame, a mapping, or `(rows, targets)`.
        time: Of each row, as datetime64 or numbers, or the name of that column. By default a
            frame's dates. Held-out blocks follow it, or else the order of the rows.
        kind: `bayesian` models noise and the uncertainty of the weights, `epistemic` the latter
            only (Hlaing, section 5.3.4), and `deterministic` is one plain network.
        log: Whether to model the logarithm of the target. By default held-out rows decide.
        directions: The inputs that are bearings in degrees. By default they are recognised by name
            and range.
        name: What the sensor and its messages call a target that has no name.
        settings: The networks, their prior and inference, and the length of the training.
        start: A sensor to tune further on these rows, or one for each target by its name. Its
            inputs, networks, `kind` and `log` are kept, and its weights are the prior's centre.
        progress: Called with the work done and the work in all.

    Returns:
        The sensor, with its held-out scores. For several loads, one of these by each name.

    Raises:
        InputError: If the lengths differ, fewer than 40 rows are complete, the target is constant
            or is among the inputs, or the training diverges.

    Example:
        >>> import jax
        >>> from jaxowt import sensors
        >>> key = jax.random.key(0)
        >>> fleet = sensors.synthetic_fleet(key, turbines=1, days=10)
        >>> brief = sensors.TrainingSettings(hidden=(24, 24), folds=4, rounds=3, batch_size=64)
        >>> trained = sensors.train_sensor(key, fleet.scada, fleet.stress, settings=brief)
        >>> trained.held_out.r2 > 0.7, trained.sensor.predict(fleet.scada).mean.shape
        (True, (1440,))
    """
    given, found = given_rows(inputs, target, time, name), {}
    if not given.targets:
        raise InputError("There is no target. Give the measured load, or the name of its column.")
    if isinstance(start, Sensor) and names_of(inputs) is None:  # A matrix is in its order.
        given = given._replace(
            inputs=dict(zip(start.inputs, select(inputs, start.inputs), strict=True))
        )
    starts = {each: start_for(start, each) for each in given.targets}
    for each, y in given.targets.items():
        trained = train_target(
            key,
            given.inputs,
            y,
            time=given.time,
            kind=kind,
            log=log,
            directions=directions,
            name=each,
            settings=settings,
            start=starts[each],
            progress=part_of(progress, len(found), len(starts)),
        )
        found[each] = trained._replace(notes=(*given.notes, *trained.notes))
    return found if given.several else next(iter(found.values()))
