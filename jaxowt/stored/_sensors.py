"""Stored sensors: every array under its name, and the rest as JSON."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, get_args

import jax.numpy as jnp
import numpy as np

from jaxowt._errors import InputError
from jaxowt.sensors._calibration import ErrorDistribution
from jaxowt.sensors._domain import TrainingDomain
from jaxowt.sensors._encoding import SensorEncoding
from jaxowt.sensors._ensemble import NetworkEnsemble
from jaxowt.sensors._histogram import AnySensor, HistogramSensor
from jaxowt.sensors._network import Form, forward, weight_count
from jaxowt.sensors._sensor import Kind, Sensor, SensorResponse
from jaxowt.stored._arrays import (
    load_arrays,
    named_leaves,
    require,
    require_axes,
    save_arrays,
    unpacking,
)

_FORMAT = 2  # It adds thin regions, several targets, a user's network and the cycles of a row.
_NUMBERS = ("m", "neq", "row_seconds")
_SHARED_AXES = {
    **dict.fromkeys(("encoding.centre", "encoding.scale", "domain.low", "domain.high"), "features"),
    "domain.references": "references features",
    "domain.reach": "",
    "ensemble.weights": "members 2 weights",
    "ensemble.shares": "members",
}
_RESPONSE_AXES = {
    **{f"response.{name}": "" for name in ("centre", "scale", "floor")},
    **{f"response.{name}": "" for name in ("noise_factor", "common_variance")},
    **{f"response.law.{name}": "components" for name in ("weight", "mean", "std")},
    "response.interval": "2",
}


_Path = str | os.PathLike[str]
_Network = Callable[..., Any] | None


def _probe(sensor: AnySensor) -> list[float]:
    """A few outputs, by which a user's network is known again."""
    own, x = sensor.ensemble, sensor.domain.references[:4]
    outputs = forward(own.widths, Form(False, False), own.weights[0, 0], x, own.network)
    return np.ravel(outputs).tolist()


def _metadata(sensor: AnySensor, target: str) -> dict[str, Any]:
    metadata: dict[str, Any] = {
        "inputs": sensor.inputs,
        "directions": sensor.encoding.directions,
        "widths": sensor.ensemble.widths,
        "target": target,
        "units": dict(sensor.units),
        **{name: getattr(sensor, name) for name in _NUMBERS},
    }
    if (network := sensor.ensemble.network) is not None:
        name = getattr(getattr(network, "func", network), "__name__", "network")
        metadata["network"] = {"name": name, "outputs": _probe(sensor)}
    if isinstance(sensor, Sensor):
        metadata |= {"kind": sensor.kind, "log": sensor.response.log}
    return metadata


def save_sensor(path: _Path, sensor: AnySensor | Mapping[str, AnySensor]) -> None:
    """Store a sensor. The file holds up to 1,024 rows of the training inputs, but no target.

    Of your own network it holds the weights, and no code.

    Args:
        path: The file, which is replaced whole or not at all.
        sensor: A trained sensor of either kind, or several by the names of their targets.

    Raises:
        InputError: If that is no sensor, or the file cannot be written.
    """
    named = sensor if isinstance(sensor, Mapping) else {getattr(sensor, "target", ""): sensor}
    sensors = list(named.values())
    if not sensors or not all(isinstance(each, AnySensor) for each in sensors):
        raise InputError(f"{path}: that is not a sensor. Of a training, save its `.sensor`.")
    parts = [_metadata(each, name) for name, each in named.items()]
    kind = "sensor" if any(isinstance(each, Sensor) for each in sensors) else "histogram sensor"
    tree, metadata = (sensors[0], parts[0]) if len(parts) == 1 else (sensors, {"sensors": parts})
    save_arrays(path, named_leaves(tree), metadata, kind=kind, format=_FORMAT)


def load_sensor(path: _Path, *, network: _Network = None) -> Sensor:
    """Read a sensor.

    Args:
        path: A file that `save_sensor` or `jaxowt sensor train` wrote.
        network: The `TrainingSettings.network`, if it was trained with your own.

    Returns:
        The sensor, which predicts as it did when it was saved.

    Raises:
        InputError: If the file is missing, damaged, of another kind or of a newer format, or holds
            several sensors.
    """
    return _only(path, _load(path, network, "sensor"))


def load_histogram_sensor(path: _Path, *, network: _Network = None) -> HistogramSensor:
    """Read a sensor of stress-range histograms.

    Args:
        path: A file that `save_sensor` wrote from a `HistogramSensor`.
        network: The `TrainingSettings.network`, if it was trained with your own.

    Returns:
        The sensor, which predicts as it did when it was saved.

    Raises:
        InputError: As for `load_sensor`.
    """
    return _only(path, _load(path, network, "histogram sensor"))


def load_sensors(path: _Path, *, network: _Network = None) -> dict[str, AnySensor]:
    """Read any file of sensors: one or several, of loads or of histograms.

    Args:
        path: A file that `save_sensor` or `jaxowt sensor train` wrote.
        network: The `TrainingSettings.network`, if they were trained with your own.

    Returns:
        Each sensor, by the name of its target.

    Raises:
        InputError: If the file is missing, damaged, something else or of a newer format.
    """
    return _load(path, network, "sensor", also="histogram sensor")


def chosen_sensor(path: str | os.PathLike[str], target: str | None, option: str) -> AnySensor:
    """The file's only sensor, or that of `target`. A user names it with `option`."""
    sensors = load_sensors(path)
    if target in sensors or (target is None and len(sensors) == 1):
        return sensors[target or next(iter(sensors))]
    names = ", ".join(map(repr, sensors))
    raise InputError(f"{path}: it holds sensors of {names}. Choose one with {option}.")


def _only(path: _Path, sensors: dict[str, AnySensor]) -> Any:
    if len(sensors) > 1:
        names = ", ".join(map(repr, sensors))
        raise InputError(f"{path}: it holds sensors of {names}. Read them with load_sensors.")
    return next(iter(sensors.values()))


def _check(arrays: dict[str, np.ndarray], metadata: dict[str, Any]) -> None:
    inputs, directions, widths = (metadata[key] for key in ("inputs", "directions", "widths"))
    require(type(inputs) is list and all(type(name) is str for name in inputs), "inputs")
    require(type(directions) is list and set(directions) <= set(inputs), "directions")
    require(len(widths) > 1 and all(type(each) is int and each > 0 for each in widths), "widths")
    require(widths[0] == len(inputs) + len(directions), "widths")
    count = {} if "network" in metadata else {"weights": weight_count(tuple(widths))}
    sizes = require_axes(arrays, _SHARED_AXES, "f", features=widths[0], **count)
    flags = {"ensemble.local": "members", "ensemble.selective": "members"}
    flags |= {"domain.thin": "references"} if "domain.thin" in arrays else {}
    require_axes(arrays, flags, "b", **sizes)
    labels = [metadata.get("target", ""), *metadata.get("units", {}).values()]
    require(all(type(label) is str for label in labels), "target or units")
    for name in (name for name in _NUMBERS if metadata.get(name) is not None):
        require(type(metadata[name]) in (int, float) and 0 < metadata[name] < math.inf, name)
    if "edges" in arrays:
        axes = {"edges": "edges", "unit_counts": "bins"}
        require_axes(arrays, axes, bins=widths[-1], edges=widths[-1] + 1)
        require(widths[-1] > 1, "widths")
    else:
        require_axes(arrays, _RESPONSE_AXES)
        require(metadata["kind"] in get_args(Kind) and type(metadata["log"]) is bool, "kind")
        require(widths[-1] == 2 and "target" in metadata, "widths or target")


def _sensor(
    arrays: dict[str, np.ndarray], metadata: dict[str, Any], network: _Network
) -> AnySensor:
    def under(prefix: str) -> dict[str, Any]:
        return {
            name.rpartition(".")[2]: jnp.asarray(array)
            for name, array in arrays.items()
            if name.rpartition(".")[0] == prefix
        }

    _check(arrays, metadata)
    inputs, widths = tuple(metadata["inputs"]), tuple(metadata["widths"])
    turning = tuple(name in metadata["directions"] for name in inputs)
    parts: dict[str, Any] = {
        "encoding": SensorEncoding(inputs, turning, **under("encoding")),
        "ensemble": NetworkEnsemble(widths, **under("ensemble"), network=network),
        "domain": TrainingDomain(**under("domain")),
        "units": tuple(metadata.get("units", {}).items()),
        **{key: metadata[key] for key in ("target", *_NUMBERS) if metadata.get(key) is not None},
    }
    if "edges" in arrays:
        return HistogramSensor(**parts, **under(""))
    law = ErrorDistribution(**under("response.law"))
    response = SensorResponse(metadata["kind"], metadata["log"], law=law, **under("response"))
    return Sensor(**parts, response=response)


def _check_network(path: _Path, sensor: AnySensor, stored: dict[str, Any]) -> None:
    own, name = sensor.ensemble, str(stored["name"])[:60]
    if own.network is None:
        raise InputError(
            f"{path}: this sensor has its own network, '{name}', whose code is not stored. Read it "
            "in Python with the argument network. A study can take its predictions as a file."
        )
    fits = weight_count(own.widths, own.network) == own.weights.shape[-1]
    if not (fits and np.allclose(_probe(sensor), stored["outputs"], rtol=0.02, atol=0.02)):
        raise InputError(
            f"{path}: network is not the '{name}' that it was trained with. Give that."
        )


def _load(
    path: _Path, network: _Network, kind: str, also: str | None = None
) -> dict[str, AnySensor]:
    arrays, metadata, _ = load_arrays(path, kind=kind, newest_format=_FORMAT, also=also)
    with unpacking(path, kind):
        found, several = {}, "sensors" in metadata
        for index, part in enumerate(metadata["sensors"] if several else [metadata]):
            prefix = f"{index}." if several else ""
            own = {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
            sensor = _sensor(own, part, network if "network" in part else None)
            if "network" in part:
                _check_network(path, sensor, part["network"])
            found[sensor.target] = sensor
        require(found, "sensors")
        return found
