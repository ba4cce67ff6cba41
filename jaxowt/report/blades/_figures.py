"""The figures of the blade report. They follow Figures 4 to 9 of Nielsen et al."""

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from jaxowt.analyses.blades._result import BladesResult
from jaxowt.report._figures import COLOURS, label, svg


def _finish_bars(axes: Axes, names: list[str], unit: str) -> None:
    axes.set_yticks(np.arange(len(names)), names)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set(xlabel=label(unit))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)


def costs(result: BladesResult) -> Markup:
    bars = {name: each.assessment.parts for name, each in result.strategies.items()}
    bars |= {f"planner, {n.replace('_', ' ')}": x.parts for n, x in result.optimal.items()}
    parts = np.array(list(bars.values())).T

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for index, name in enumerate(("Inspections", "Repairs", "Failures")):
            axes.barh(range(len(bars)), parts[index], 0.65, parts[:index].sum(0), label=name)
        _finish_bars(axes, list(bars), f"{result.currency or 'Cost'} a blade")

    return svg(draw, "Lifetime cost of one blade under each strategy", size=(8.0, 2.5))


def rates(result: BladesResult) -> Markup:
    years = np.arange(12 * result.years + 1) / 12

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, 4, sharex=True)
        for (top, bottom), (name, each) in zip(panels.T, result.strategies.items(), strict=True):
            top.stairs(each.assessment.rates.inspections, years, fill=True)
            bottom.stairs(each.assessment.rates.repairs, years, fill=True, color=COLOURS[1])
            top.set(title=name)
            bottom.set(xlabel="Year")
        panels[0, 0].set(ylabel="Inspection")
        panels[1, 0].set(ylabel="Repair")

    return svg(draw, "Monthly chance of an inspection and of a repair", size=(8.0, 3.2))


def times(result: BladesResult) -> Markup:
    failure = result.strategies["a"].table.failure
    years = np.arange(1, len(failure) + 1) / 12

    def draw(figure: Figure) -> None:
        panels = figure.subplot_mosaic("ffff;abcd", height_ratios=(2, 3))
        panels["f"].plot(years[:-1], failure[:-1])
        panels["f"].set(xlabel="Year of failure, with no repair", ylabel="Monthly chance")
        for name, each in result.strategies.items():
            axes = panels[name]
            tables = {"-": each.table} | ({":": each.beta.table(failure)} if each.beta else {})
            for colour, year in zip(COLOURS, (5, 10, 15, 20), strict=False):
                for style, table in tables.items():
                    found = np.cumsum(table.detection[12 * year - 1, : 12 * year])
                    text = f"fails in year {year}" if (style, name) == ("-", "a") else None
                    axes.plot(years[: 12 * year], found, style, color=colour, label=text, lw=1.1)
            axes.set(title=name, xlabel="Year", ylim=(0, 1.02))
        panels["a"].set(ylabel="Found by then")
        figure.legend(loc="outside lower center", ncols=4)

    return svg(draw, "Time of failure, and of detection given it", size=(8.0, 4.6))


def logistics(result: BladesResult) -> Markup:
    names = list(result.logistics)
    ways = {
        "Risk model": np.array([result.farm_cost(name) for name in names]),
        "With logistics": np.array([each.integrated.cost for each in result.logistics.values()]),
        "Loose integration": np.array([each.loose.cost for each in result.logistics.values()]),
    }

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for offset, (way, cost) in zip((-0.27, 0, 0.27), ways.items(), strict=True):
            axes.barh(np.arange(len(names)) + offset, cost[:, 0], 0.25, xerr=cost[:, 1], label=way)
        _finish_bars(axes, names, f"{result.currency or 'Cost'} for the farm")

    return svg(draw, "The farm's blade costs with and without logistics", size=(8.0, 2.8))
