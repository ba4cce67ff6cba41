"""What the pages on a study's hotspots share: parts of their figures, and the list of inputs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxowt.report._figures import COLOURS, label, svg
from jaxowt.report._text import amount
from jaxowt.study.schema._study import Study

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


def cost_bars(
    title: str, currency: str | None, names: list[str], parts: list[tuple[str, str, list[float]]]
) -> Markup:
    """A bar for each strategy, stacked from `parts`: a cause, its colour and its costs."""

    def draw(figure: Figure) -> None:
        axes, left = figure.subplots(), np.zeros(len(names))
        for cause, colour, costs in parts:
            bars = axes.barh(names, costs, 0.6, left=left, color=colour, label=cause)
            left = left + costs
        axes.bar_label(bars, [amount(total) for total in left], padding=4)
        axes.set_xlim(0, 1.17 * left.max() or 1)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: amount(x)))
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel(label(", ".join(filter(None, [title, currency]))))
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        figure.legend(loc="outside upper center", ncols=3)

    height = 0.8 + 0.35 * len(names) + 0.07 * len(parts)
    return svg(draw, f"{title} of each strategy, by cause", size=(8, height))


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
