"""Stored sensors: every array under its name, and the rest as JSON."""

import os
from typing import Any

import jax
import jax.numpy as jnp

from jaxowt._errors import InputError
from jaxowt.files._stored import load_arrays, save_arrays
from jaxowt.sensors._calibration import ErrorLaw
from jaxowt.sensors._domain import Domain
from jaxowt.sensors._encoding import Encoding
from jaxowt.sensors._ensemble import Ensemble
from jaxowt.sensors._histogram import HistogramSensor
from jaxowt.sensors._sensor import Response, Sensor

_FORMAT = 1


def save_sensor(path: str | os.PathLike[str], sensor: Sensor | HistogramSensor) -> None:
    """Store a sensor. The file holds up to 1,024 rows of the training inputs, but no target."""
    arrays = {
        jax.tree_util.keystr(place, simple=True, separator="."): leaf
        for place, leaf in jax.tree.leaves_with_path(sensor)
    }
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
    """Read a sensor that `save_sensor` or `jaxowt sensor train` wrote."""
    return _load(path, "sensor")


def load_histogram_sensor(path: str | os.PathLike[str]) -> HistogramSensor:
    """Read a histogram sensor that `save_sensor` wrote."""
    return _load(path, "histogram sensor")


def _load(path: str | os.PathLike[str], kind: str) -> Any:
    arrays, metadata, _ = load_arrays(path, kind=kind, newest_format=_FORMAT)

    def under(prefix: str) -> dict[str, Any]:
        return {
            name.rpartition(".")[2]: jnp.asarray(array)
            for name, array in arrays.items()
            if name.rpartition(".")[0] == prefix
        }

    try:
        inputs = tuple(metadata["inputs"])
        turning = tuple(name in metadata["directions"] for name in inputs)
        parts: dict[str, Any] = {
            "encoding": Encoding(inputs, turning, **under("encoding")),
            "ensemble": Ensemble(tuple(metadata["widths"]), **under("ensemble")),
            "domain": Domain(**under("domain")),
        }
        if kind != "sensor":
            return HistogramSensor(**parts, **under(""))
        law = ErrorLaw(**under("response.law"))
        response = Response(metadata["kind"], metadata["log"], law=law, **under("response"))
        units = tuple(metadata["units"].items())
        return Sensor(**parts, response=response, target=metadata["target"], units=units)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{path}: part of the {kind} is missing ({error}). Train it again."
        ) from None
