"""Stored sensors: every array under its name, and the rest as JSON."""

import os
from typing import Any, get_args

import jax.numpy as jnp
import numpy as np

from jaxowt.sensors._calibration import ErrorDistribution
from jaxowt.sensors._domain import TrainingDomain
from jaxowt.sensors._encoding import SensorEncoding
from jaxowt.sensors._ensemble import NetworkEnsemble
from jaxowt.sensors._histogram import HistogramSensor
from jaxowt.sensors._network import weight_count
from jaxowt.sensors._sensor import Kind, Sensor, SensorResponse
from jaxowt.stored._arrays import (
    load_arrays,
    named_leaves,
    require,
    require_axes,
    save_arrays,
    unpacking,
)

_FORMAT = 1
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


def save_sensor(path: str | os.PathLike[str], sensor: Sensor | HistogramSensor) -> None:
    """Store a sensor. The file holds up to 1,024 rows of the training inputs, but no target.

    Args:
        path: The file, which is replaced whole or not at all.
        sensor: A trained sensor of either kind.

    Raises:
        InputError: If the file cannot be written.
    """
    arrays = named_leaves(sensor)
    metadata: dict[str, Any] = {
        "inputs": sensor.inputs,
        "directions": sensor.encoding.directions,
        "widths": sensor.ensemble.widths,
    }
    if isinstance(sensor, HistogramSensor):
        save_arrays(path, arrays, metadata, kind="histogram sensor", format=_FORMAT)
        return
    metadata |= {"target": sensor.target, "units": dict(sensor.units)}
    metadata |= {"kind": sensor.response.kind, "log": sensor.response.log}
    save_arrays(path, arrays, metadata, kind="sensor", format=_FORMAT)


def load_sensor(path: str | os.PathLike[str]) -> Sensor:
    """Read a sensor.

    Args:
        path: A file that `save_sensor` or `jaxowt sensor train` wrote.

    Returns:
        The sensor, which predicts as it did when it was saved.

    Raises:
        InputError: If the file is missing, damaged, of another kind or of a newer format.
    """
    return _load(path, "sensor")


def load_histogram_sensor(path: str | os.PathLike[str]) -> HistogramSensor:
    """Read a sensor of stress-range histograms.

    Args:
        path: A file that `save_sensor` wrote from a `HistogramSensor`.

    Returns:
        The sensor, which predicts as it did when it was saved.

    Raises:
        InputError: If the file is missing, damaged, of another kind or of a newer format.
    """
    return _load(path, "histogram sensor")


def _check(arrays: dict[str, np.ndarray], metadata: dict[str, Any], kind: str) -> None:
    inputs, directions, widths = (metadata[key] for key in ("inputs", "directions", "widths"))
    require(type(inputs) is list and all(type(name) is str for name in inputs), "inputs")
    require(type(directions) is list and set(directions) <= set(inputs), "directions")
    require(len(widths) > 1 and all(type(each) is int and each > 0 for each in widths), "widths")
    require(widths[0] == len(inputs) + len(directions), "widths")
    sizes = require_axes(
        arrays, _SHARED_AXES, features=widths[0], weights=weight_count(tuple(widths))
    )
    require_axes(
        arrays, {"ensemble.local": "members", "ensemble.selective": "members"}, "b", **sizes
    )
    if kind == "sensor":
        require_axes(arrays, _RESPONSE_AXES)
        require(metadata["kind"] in get_args(Kind) and type(metadata["log"]) is bool, "kind")
        labels = [metadata["target"], *metadata["units"].values()]
        require(all(type(label) is str for label in labels), "target or units")
        require(widths[-1] == 2, "widths")
    else:
        axes = {"edges": "edges", "unit_counts": "bins"}
        require_axes(arrays, axes, bins=widths[-1], edges=widths[-1] + 1)


def _load(path: str | os.PathLike[str], kind: str) -> Any:
    arrays, metadata, _ = load_arrays(path, kind=kind, newest_format=_FORMAT)

    def under(prefix: str) -> dict[str, Any]:
        return {
            name.rpartition(".")[2]: jnp.asarray(array)
            for name, array in arrays.items()
            if name.rpartition(".")[0] == prefix
        }

    with unpacking(path, kind):
        _check(arrays, metadata, kind)
        inputs = tuple(metadata["inputs"])
        turning = tuple(name in metadata["directions"] for name in inputs)
        parts: dict[str, Any] = {
            "encoding": SensorEncoding(inputs, turning, **under("encoding")),
            "ensemble": NetworkEnsemble(tuple(metadata["widths"]), **under("ensemble")),
            "domain": TrainingDomain(**under("domain")),
        }
        if kind != "sensor":
            return HistogramSensor(**parts, **under(""))
        law = ErrorDistribution(**under("response.law"))
        response = SensorResponse(metadata["kind"], metadata["log"], law=law, **under("response"))
        units = tuple(metadata["units"].items())
        return Sensor(**parts, response=response, target=metadata["target"], units=units)
