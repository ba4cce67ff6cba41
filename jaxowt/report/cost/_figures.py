"""The figures of the cost report."""

from collections.abc import Callable

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, PercentFormatter

from jaxowt.analyses.cost._cost import CampaignCost, CostResult
from jaxowt.costs._campaign import CostBreakdown
from jaxowt.report._figures import COLOURS, label, svg

_MOST_CURVES = 12
_MOST_DRIVERS = 7


def _density(axes: Axes, each: CampaignCost, currency: str) -> None:
    sampled = each.distribution
    below = np.append(0, np.cumsum(sampled.counts.sum(axis=0, dtype=float)))
    edges = np.linspace(*np.interp([0.0005, 0.99], below / below[-1], sampled.edges), 81)
    shares = np.diff(np.interp(edges, sampled.edges, below / below[-1]))
    axes.stairs(shares, edges, fill=True, alpha=0.45)
    axes.axvline(float(each.exact.mean), color=COLOURS[2], label="mean")
    for percent, name in ((5, "5% and 95%"), (95, None)):
        axes.axvline(float(each.quantiles[percent].value), color=COLOURS[5], ls="--", label=name)
    axes.set(xlabel=label(f"Cost ({currency})"), ylabel="Probability density", yticks=[])
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.locator_params(axis="x", nbins=6)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)


def _drivers(axes: Axes, each: CampaignCost, name_of: Callable[[str], str]) -> None:
    keys = list(each.sobol.first)[:_MOST_DRIVERS]
    rows = np.arange(len(keys))
    for offset, name, indices in zip(
        (-0.2, 0.2), ("first order", "total"), (each.sobol.first, each.sobol.total), strict=True
    ):
        axes.barh(rows + offset, [float(indices[key]) for key in keys], 0.38, label=name)
    axes.set_yticks(rows, [label(name_of(key)) for key in keys], fontsize=8)
    axes.set(xlim=(0, 1), xlabel="Share of the variance (Sobol index)")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def distribution(each: CampaignCost, currency: str, name_of: Callable[[str], str]) -> Markup:
    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        _density(left, each, currency)
        _drivers(right, each, name_of)

    return svg(draw, f"Cost distribution and drivers of {each.name}", size=(8.0, 2.5))


def breakdown(result: CostResult) -> Markup:
    parts = np.array([each.exact.breakdown for each in result.campaigns], float)
    shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-30)
    rows = np.arange(len(parts))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for index, cause in enumerate(CostBreakdown._fields):
            axes.barh(rows, shares[:, index], 0.6, shares[:, :index].sum(axis=1), label=cause)
        axes.set_yticks(rows, [label(each.name) for each in result.campaigns])
        axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5), xlabel="Share of the mean cost")
        axes.grid(False, axis="y")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        figure.legend(loc="outside upper right", ncols=5)

    return svg(draw, "Mean cost by cause", size=(8.0, 0.9 + 0.32 * len(rows)))


def size_curves(result: CostResult) -> Markup:
    shown = [each for each in result.campaigns if each.exact.mean > 0][:_MOST_CURVES]
    if not shown:
        return Markup()
    totals = [np.sum(list(each.campaign.work.values())) for each in shown]
    sizes = np.geomspace(1, max(100, 2 * max(totals)), 100)

    def draw(figure: Figure) -> None:
        axes, lines = figure.subplots(), []
        for index, (each, total) in enumerate(zip(shown, totals, strict=True)):
            style = "-" if index < len(COLOURS) else "--"
            lines += axes.loglog(sizes, result.cost_per_component(each, sizes), style)
            axes.plot(total, each.exact.mean / total, "o", color=lines[-1].get_color())
        axes.set_xlabel("Components in the campaign")
        axes.set_ylabel(label(f"Mean cost of a component ({result.currency})"))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(EngFormatter(sep=""))
            axis.set_minor_formatter(NullFormatter())
        figure.legend(lines, [label(each.name) for each in shown], loc="outside right upper")

    return svg(draw, "Mean cost of a component against the size of the campaign")
