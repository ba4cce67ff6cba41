"""What the pages on a study's hotspots share: the axes of their figures, and the list of inputs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxowt.files._study import Study
from jaxowt.report._figures import COLOURS

_GREY = COLOURS[-1]


def year_axis(axes: Axes, study: Study) -> None:
    axes.set_xlabel("Year of service")
    axes.set_xlim(study.years_in_service - 0.3, (study.years or 0) + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def probability_axis(axes: Axes, curves: list[np.ndarray], limit: float | None) -> None:
    """A log scale with every curve's peak and the limit, without the vanishing first years."""
    peaks = [peak for peak in (*(curve.max() for curve in curves), limit or 0) if peak > 0]
    if limit is not None:
        axes.axhline(limit, color=_GREY, linestyle="--", label="limit")
    if peaks:
        least = min(float(x) for x in np.concatenate([*curves, peaks]) if x > 0)
        axes.set_yscale("log")
        axes.set_ylim(max(least, min(peaks) * 1e-3) / 2, max(peaks) * 2)


def input_rows(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """A study as (key, text), with a table of plain values on one line."""

    def text(item: Any) -> str:
        if isinstance(item, list | tuple):
            return f"[{', '.join(map(text, item))}]"
        return f"{item:,.10g}" if isinstance(item, float) else str(item)

    if isinstance(value, list | tuple) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        if value not in ((), []):
            yield key, text(value)
    elif (
        key and value and not any(isinstance(item, dict | list | tuple) for item in value.values())
    ):
        yield key, ", ".join(f"{name} = {text(item)}" for name, item in value.items())
    else:
        for name, item in value.items():
            yield from input_rows(item, f"{key}.{name}" if key else str(name))
