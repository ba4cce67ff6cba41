"""The defaults of a study in words."""

from collections.abc import Sequence
from typing import Any

from jaxowt.analyses._assumptions import Assumption


def spelt(value: Any) -> str:
    """A value of a study, in short."""
    if isinstance(value, dict):
        parts = (
            spelt(x) if key in ("dist", "model") else f"{key} {spelt(x)}"
            for key, x in value.items()
        )
        return ", ".join(parts)
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def rows(assumptions: Sequence[Assumption]) -> list[list[str]]:
    return [[each.key, spelt(each.value), each.source] for each in assumptions]


def content(assumptions: Sequence[Assumption]) -> list[dict[str, Any]]:
    return [each._asdict() for each in assumptions]
