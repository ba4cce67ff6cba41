"""The HTML page of the value of monitoring, and its figures."""

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxowt.analyses.value._result import Value
from jaxowt.report import _dates
from jaxowt.report._figures import COLOURS, label, svg
from jaxowt.report._html import render
from jaxowt.report._text import amount
from jaxowt.report.plan import _measured_stress
from jaxowt.report.plan._study_parts import input_rows
from jaxowt.report.value import _words as words

_BLUE, _ORANGE, *_, _GREY = COLOURS
_MOST_SCHEDULES = 20  # Hotspots that gain less than these are left to the JSON.


def _money(result: Value, name: str) -> str:
    return label(", ".join(filter(None, [name, result.study.currency])))


def _cost_figure(result: Value) -> Markup:
    cases = [result.without_monitoring, *result.monitoring, result.perfect_information]
    names = ["No monitoring", *(label(s.name) for s in result.monitoring), "Perfect information"]
    own = np.array([0.0, *(system.system_cost for system in result.monitoring), 0.0])

    def draw(figure: Figure) -> None:
        axes, rows = figure.subplots(), np.arange(len(cases))
        costs = np.array([case.expected_cost for case in cases])
        axes.barh(rows, costs, 0.6, color=_BLUE, label="inspections, repairs and failures")
        bars = axes.barh(rows, own, 0.6, left=costs, color=_ORANGE, label="the system itself")
        axes.bar_label(bars, [amount(total) for total in costs + own], padding=4)
        axes.set_yticks(rows, names)
        axes.set(xlim=(0, 1.12 * max(costs + own) or 1), xlabel=_money(result, "Expected cost"))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: amount(x)))
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        figure.legend(loc="outside upper center", ncols=2)

    size = (8, 1.1 + 0.35 * len(cases))
    return svg(draw, "Expected cost with each monitoring system", size=size)


def _curves(axes: Axes, result: Value, along: str, across: str, title: str) -> None:
    """The sweep against the field `along`, with a curve for each value of `across`."""
    for level in dict.fromkeys(getattr(each, across) for each in result.sweep):
        row = [each for each in result.sweep if getattr(each, across) == level]
        values, errors = [each.value for each in row], [each.value_error for each in row]
        places = [getattr(each, along) for each in row]
        axes.errorbar(places, values, errors, marker=".", label=f"{title} {level:g}")
    ceiling = result.perfect_information.value
    axes.axhline(ceiling, color=_GREY, linestyle="--")
    across_axes = axes.get_yaxis_transform()
    axes.text(1, ceiling, "perfect information", transform=across_axes, ha="right", va="bottom")
    axes.set_ylim(0, 1.1 * max(ceiling, 0) or 1)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)


def _sweep_figure(result: Value) -> Markup:
    def draw(figure: Figure) -> None:
        accuracy, start = figure.subplots(1, 2, sharey=True)
        _curves(accuracy, result, "noise_cov", "year", "year")
        _curves(start, result, "year", "noise_cov", "noise")
        accuracy.set(xlabel="CoV of the reading's error", ylabel=_money(result, "Value"))
        accuracy.set_xlim(0)
        accuracy.yaxis.set_major_formatter(FuncFormatter(lambda x, _: amount(x)))
        start.set_xlabel("Year of the reading")
        start.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    return svg(draw, "Value of a reading against its accuracy and its year", size=(8, 3.8))


def value_page(result: Value) -> str:
    return render(
        "value.html",
        title=f"Value of monitoring: {result.study.name}",
        seed=result.seed,
        result=result,
        study=result.study,
        words=words,
        dates=_dates,
        most=_MOST_SCHEDULES,
        cost_figure=_cost_figure(result),
        sweep_figure=_sweep_figure,
        stress_section=_measured_stress.fragment,
        inputs=list(input_rows(result.study.model_dump(exclude_none=True))),
    )
