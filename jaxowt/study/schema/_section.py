"""The base of every table in a study: validated once, then a pytree of its real numbers.

So `jax.grad` of a function of a study is a study of derivatives, and names each by its key.
"""

import typing
from collections.abc import Iterable
from typing import Annotated, Any

import jax
from pydantic import BaseModel, ConfigDict, Field, model_validator

from jaxowt._errors import suggest

# Squares of these still fit in float32.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e15, le=1e15)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=1e15)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1e15)]
Whole = Annotated[int, Field(strict=True, ge=0)]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]

STATIC = object()
"""Marks a number in an `Annotated` type as no leaf of the pytree."""


class KeyProblem(ValueError):
    """Raised by a validator to blame `key`, a path below the section that it validates."""

    def __init__(self, key: str | tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = (key,) if isinstance(key, str) else key


class Section(BaseModel):
    """An immutable table. Its floats are pytree leaves; text, flags and counts are static."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [name for name, field in cls.model_fields.items() if not field.exclude]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise KeyProblem(key, f"unknown key. {suggest(key, known)}")
        return table

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        fields = cls.model_fields
        traced = [
            name
            for name, field in fields.items()
            if STATIC not in field.metadata and _holds_floats(field.annotation)
        ]
        static = [name for name in fields if name not in traced]

        def flatten(section: Section) -> tuple[list[tuple[Any, Any]], tuple[Any, ...]]:
            children = [(jax.tree_util.GetAttrKey(n), getattr(section, n)) for n in traced]
            return children, tuple(getattr(section, name) for name in static)

        def unflatten(fixed: tuple[Any, ...], children: Iterable[Any]) -> Section:
            values = dict(zip([*static, *traced], [*fixed, *children], strict=True))
            return cls.model_construct(**values)

        jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)


def _holds_floats(annotation: Any) -> bool:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return issubclass(annotation, float | Section)
    arguments = typing.get_args(annotation)
    return not any(x is STATIC for x in arguments) and any(map(_holds_floats, arguments))


def numbers_by_key(tree: Any) -> dict[str, Any]:
    """Every real number of a section, under its dotted key such as `hotspots.0.failure_cost`."""
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): leaf
        for path, leaf in jax.tree.leaves_with_path(tree)
    }
