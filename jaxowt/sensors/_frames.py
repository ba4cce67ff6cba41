"""A user's rows, from pandas, Polars, a mapping or an array, as named NumPy columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError, suggest

Columns = Any
"""A data frame, or a mapping of names to columns of one length, with NaN in a gap; or a matrix."""

LARGEST = 1e15  # Squares of this still fit in float32.


def names_of(data: Any) -> list[Any] | None:
    """The names of the columns. None for a plain array, and for one column."""
    if isinstance(data, Mapping):
        return list(data)
    names = getattr(data, "columns", getattr(getattr(data, "dtype", None), "names", None))
    return None if names is None else list(names)


def as_array(column: Any) -> np.ndarray:
    """Nullable numbers get NaN in their gaps, and times with a zone become UTC."""
    if getattr(getattr(column, "dtype", None), "tz", None) is not None:
        return np.asarray(column, dtype="datetime64[us]")
    values = np.asarray(column)
    if values.dtype.kind != "O" or values.ndim != 1:
        return values
    gaps = np.asarray(column.isna() if hasattr(column, "isna") else [x is None for x in values])
    if any(isinstance(each, str) for each in values):
        return values
    try:
        return np.where(gaps, np.nan, values).astype(float)
    except (TypeError, ValueError):
        return values


def named_columns(data: Columns, stem: str = "x") -> dict[str, np.ndarray]:
    """Every column. Those of a matrix are called `x0`, `x1` and so on."""
    if (names := names_of(data)) is None:
        matrix = np.asarray(data)
        if matrix.ndim not in (1, 2):
            raise InputError(
                f"The inputs have the shape {matrix.shape}. Give a data frame, a mapping of names "
                "to columns, or an array with the axes (rows, inputs)."
            )
        columns = matrix.T if matrix.ndim == 2 else [data]
        return {f"{stem}{index}": as_array(each) for index, each in enumerate(columns)}
    texts = [str(name) for name in names]
    for name in (name for name in texts if texts.count(name) > 1):
        raise InputError(f"Two columns are called '{name}'. Rename or remove one.")
    return {str(name): as_array(data[name]) for name in names}


def column_of(data: Columns, name: str, role: str = "input") -> Any:
    names = {str(each): each for each in names_of(data) or ()}
    if name not in names:
        raise InputError(f"The {role} '{name}' is missing. {suggest(name, names)}")
    return data[names[name]]


def select(columns: Columns, names: Sequence[str]) -> list[np.ndarray]:
    """The named columns, checked but not copied. A matrix must have just these, in this order."""
    if names_of(columns) is not None:
        chosen = [np.atleast_1d(as_array(column_of(columns, name))) for name in names]
    elif len(chosen := list(named_columns(columns).values())) != len(names):
        raise InputError(
            f"The inputs are an array of the shape {np.shape(columns)}. Give them by name, or "
            f"with the axes (rows, {len(names)}) in this order: {', '.join(names)}."
        )
    for name, values in zip(names, chosen, strict=True):
        if values.ndim != 1 or values.shape != chosen[0].shape or values.dtype.kind not in "biuf":
            raise InputError(
                f"The input '{name}' holds {values.dtype} in the shape {values.shape}. "
                "Give every input as a column of numbers, all of one length."
            )
    return chosen


def stack(columns: Sequence[np.ndarray], rows: Any = slice(None)) -> Float[np.ndarray, "rows _"]:
    """Some rows as a matrix. Infinite and absurdly large values count as missing."""
    matrix = np.stack([values[rows] for values in columns], axis=1, dtype=float)
    return np.where(np.abs(matrix) <= LARGEST, matrix, np.nan)


def target_column(target: Any, rows: int) -> Float[np.ndarray, " rows"]:
    values = as_array(target)
    if values.shape not in ((rows,), (rows, 1)) or values.dtype.kind not in "biuf":
        raise InputError(
            f"The target holds {values.dtype} in the shape {values.shape}. "
            f"Give one number for each of the {rows} rows."
        )
    return stack([values.ravel()])[:, 0]
