"""From named columns to a network's features: checks, directions and scaling."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_broadcast, check_shapes
from jaxowt.sensors._frames import LARGEST, as_array, column_of, names_of

_SQUASH = 8.0  # Standard deviations beyond which a feature grows only logarithmically.
_COMPASS = re.compile(r"dir(?!ty)|richtung|heading|azimuth|(?<![a-z])wd(?![a-z])", re.IGNORECASE)
_ANGLE = re.compile(r"yaw|nacelle|gondel|angle|position|deg|°", re.IGNORECASE)


def looks_like_direction(label: str, values: Float[np.ndarray, " rows"]) -> bool:
    """Whether a column's name and unit, and its values, are those of a bearing in degrees."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if low < -360 or high > 720:
        return False
    return bool(
        (_COMPASS.search(label) and high - low > 180) or (_ANGLE.search(label) and high - low > 300)
    )


def is_constant(values: Float[np.ndarray, " rows"]) -> bool:
    """True also where the variation is lost in float32."""
    return bool(np.ptp(values) <= max(1e-6 * np.abs(values).max(), 1 / LARGEST))


def informative(
    names: Sequence[str], x: Float[np.ndarray, "rows inputs"]
) -> tuple[list[int], list[str]]:
    """The inputs that are neither constant nor a copy of an earlier one, and notes on the rest."""
    kept, notes, seen = [], [], {}
    for index, name in enumerate(names):
        values = x[:, index]
        if is_constant(values):
            notes.append(f"The input '{name}' is constant at {values[0]:g}, so it is left out.")
        elif (content := values.tobytes()) in seen:
            notes.append(f"The input '{name}' is a duplicate of '{seen[content]}', so is left out.")
        else:
            seen[content] = name
            kept.append(index)
    if not kept:
        raise InputError(" ".join([*notes, "No input is left. Give a column that varies."]))
    return kept, notes


def _unfold(x: Any, turning: tuple[bool, ...], xp: Any) -> Any:
    """Plain inputs, then the sines and the cosines of directions, so that 359° is next to 0°."""
    is_angle = np.array(turning)
    angles = x[:, np.flatnonzero(is_angle)] * (math.pi / 180)
    return xp.concatenate([x[:, np.flatnonzero(~is_angle)], xp.sin(angles), xp.cos(angles)], axis=1)


def _standardise(features: Any, centre: Any, scale: Any, xp: Any) -> Any:
    return _SQUASH * xp.arcsinh(xp.clip((features - centre) / (_SQUASH * scale), -10, 10))


class SensorEncoding(eqx.Module):
    """The inputs of a network, and how they become features of about unit size.

    The features are the plain inputs, then the sines of the directions, then their cosines.

    Attributes:
        inputs: The names of the input columns.
        turning: For each input, whether it is a direction in degrees.
        centre: The mean of each feature over the training rows.
        scale: The spread of each feature over the training rows.
    """

    inputs: tuple[str, ...] = eqx.field(static=True)
    turning: tuple[bool, ...] = eqx.field(static=True)
    centre: Float[Array, " features"]
    scale: Float[Array, " features"]

    def __call__(self, x: Float[Array, "rows inputs"]) -> Float[Array, "rows features"]:
        """Standardise the inputs. Beyond about 8 standard deviations, a feature grows slowly.

        Args:
            x: `(rows, inputs)`, with the columns in the order of `inputs` and in their training
                units.

        Returns:
            `(rows, features)`.

        Raises:
            InputError: If `x` has another shape.
        """
        self._check(x)
        return _standardise(_unfold(x, self.turning, jnp), self.centre, self.scale, jnp)

    def on_host(self, x: Float[np.ndarray, "rows inputs"]) -> Float[np.ndarray, "rows features"]:
        """The same as a call, but in NumPy, which compiles nothing for a new number of rows.

        Args:
            x: `(rows, inputs)`, with the columns in the order of `inputs` and in their training
                units.

        Returns:
            `(rows, features)`, in float32.

        Raises:
            InputError: If `x` has another shape.
        """
        self._check(x)
        centre, scale = np.asarray(self.centre), np.asarray(self.scale)
        return _standardise(_unfold(np.float32(x), self.turning, np), centre, scale, np)

    def _check(self, x: Any) -> None:
        try:
            check_shapes(x=(x, f"rows {len(self.inputs)}"))
        except InputError as error:
            raise InputError(f"{error} Its columns are: {', '.join(self.inputs)}.") from None

    @property
    def directions(self) -> tuple[str, ...]:
        """The names of the inputs that are directions."""
        return tuple(name for name, turns in zip(self.inputs, self.turning, strict=True) if turns)


def on_rows(encoding: SensorEncoding, function: Callable[[Array], Any], x: Any) -> Any:
    """Apply a function of a whole matrix to one row or to any batch, which may have gaps.

    A row with a gap gives NaN, or False, and adds nothing to any gradient.
    """
    if names_of(x) is not None:
        columns = [column_of(x, name) for name in encoding.inputs]
        columns = [each if isinstance(each, Array) else as_array(each) for each in columns]
        check_broadcast(**dict(zip(encoding.inputs, columns, strict=True)))
        x = jnp.stack(jnp.broadcast_arrays(*columns), axis=-1)
    x = jnp.asarray(x, float)
    if x.shape[-1:] != (len(encoding.inputs),):
        raise InputError(
            f"x has the shape {x.shape}. Give one row, or an array with the axes "
            f"(rows, {len(encoding.inputs)}). Its columns are: {', '.join(encoding.inputs)}."
        )
    rows = x.reshape(-1, x.shape[-1])
    whole = (jnp.abs(rows) <= LARGEST).all(1)

    def placed(result: Array) -> Array:
        gap = False if result.dtype == bool else jnp.nan
        result = jnp.where(whole.reshape(-1, *[1] * (result.ndim - 1)), result, gap)
        return result.reshape(x.shape[:-1] + result.shape[1:])

    return jax.tree.map(placed, function(jnp.where(whole[:, None], rows, 0.0)))


def fit_encoding(
    names: Sequence[str], x: Float[np.ndarray, "rows inputs"], directions: Collection[str] | None
) -> SensorEncoding:
    """With no `directions` given, they are recognised by name and range."""
    turning = tuple(
        looks_like_direction(name, values) if directions is None else name in directions
        for name, values in zip(names, x.T, strict=True)
    )
    features = _unfold(x, turning, np)
    # A few wild readings must not flatten the rest of their column.
    bulk = np.clip(features, *np.quantile(features, [0.005, 0.995], axis=0, method="nearest"))
    scale = np.array(
        [np.std(a if is_constant(b) else b) for a, b in zip(features.T, bulk.T, strict=True)]
    )
    if count := sum(turning):  # One scale for a sine and its cosine keeps the compass round.
        radius = np.hypot(scale[-2 * count : -count], scale[-count:])
        scale[-2 * count :] = np.tile(np.maximum(radius, 1e-3), 2)
    centre, scale = (jnp.asarray(np.float32(each)) for each in (bulk.mean(0), scale))
    return SensorEncoding(tuple(names), turning, centre, scale)
