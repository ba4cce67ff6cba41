"""The figures of the farm report."""

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from jaxowt.analyses._farm import FarmResult
from jaxowt.probability._estimate import Estimate
from jaxowt.report._figures import COLOURS, label, svg


def waiting(result: FarmResult, causes: list[str]) -> Markup:
    base = result.fleets[0].figures

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        left.barh(causes, base.waiting.value, xerr=base.waiting.error)
        left.invert_yaxis()
        left.grid(False, axis="y")
        left.set(xlabel="Share of all turbines' time")
        left.xaxis.set_major_formatter(PercentFormatter(1))
        left.locator_params(axis="x", nbins=5)
        yearly = base.yearly_availability
        right.errorbar(np.arange(1, result.years + 1), *yearly, marker="o", markersize=3)
        right.set(xlabel="Year", ylabel="Time availability")
        right.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        right.yaxis.set_major_formatter(PercentFormatter(1))

    return svg(draw, "Why turbines stand, and availability by year", size=(8.0, 2.6))


def costs(result: FarmResult, by_cause: dict[str, Estimate]) -> Markup:
    def draw(figure: Figure) -> None:
        axes, rows = figure.subplots(), np.arange(len(by_cause))
        values, errors = np.array(list(by_cause.values()), float).reshape(-1, 2).T
        colours = [COLOURS[name == "Lost revenue"] for name in by_cause]
        axes.barh(rows, values, xerr=errors, color=colours)
        axes.set_yticks(rows, [label(name) for name in by_cause])
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.set(xlabel=label(f"{result.currency or 'Cost'} a year"))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))

    return svg(draw, "Cost a year by cause", size=(8.0, 0.8 + 0.22 * len(by_cause)))


def fleets(result: FarmResult) -> Markup:
    def draw(figure: Figure) -> None:
        axes, rows = figure.subplots(), np.arange(len(result.fleets))
        direct, lost, total = (
            np.array([getattr(fleet.figures, name) for fleet in result.fleets], float).T
            for name in ("annual_cost", "lost_revenue", "total_cost")
        )
        axes.barh(rows, direct[0], 0.6, label="Direct cost")
        axes.barh(rows, lost[0], 0.6, left=direct[0], xerr=total[1], label="Lost revenue")
        axes.set_yticks(rows, [label(fleet.name) for fleet in result.fleets])
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.set(xlabel=label(f"{result.currency or 'Cost'} a year"))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)

    return svg(draw, "Cost a year of each fleet", size=(8.0, 1.0 + 0.3 * len(result.fleets)))
