"""The HTML page of a plan for coupled hotspots, and its figures."""

from collections import Counter

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from jaxowt.analyses.plan.coupled._result import CoupledPlan
from jaxowt.report import _assumptions, _dates
from jaxowt.report._figures import COLOURS, label, svg
from jaxowt.report._html import render
from jaxowt.report.plan import _coupled_words as words
from jaxowt.report.plan import _end_of_life
from jaxowt.report.plan._study_parts import cost_bars, input_rows, probability_axis, year_axis

_BLUE, _ORANGE, _RED, _, _, _GREY = COLOURS
_CAUSE_COLOURS = (_BLUE, "#86b6d6", _ORANGE, "#f0c58a", _GREY, _RED)
_MOST_LINES = 40
_MOST_INPUTS = 30  # Hotspots whose inputs the page repeats.


def _calendar_figure(plan: CoupledPlan) -> Markup:
    """A line for each hotspot or, where they are many, for each structure."""
    by_hotspot = len(plan.hotspots) <= _MOST_LINES or len(plan.study.layout) == 1
    every = [each.name for each in plan.hotspots] if by_hotspot else list(plan.study.layout)
    marks = Counter(
        (t.hotspot if by_hotspot else t.structure, each.year, t.kind)
        for each in words.campaigns(plan)
        for t in each.tasks
    )
    busiest = {name for name, _ in Counter(mark[0] for mark in marks).most_common(_MOST_LINES)}
    lines = every if len(every) <= _MOST_LINES else [name for name in every if name in busiest]

    def draw(figure: Figure) -> None:
        axes, most = figure.subplots(), max(marks.values())
        for kind, marker, colour in (("inspection", "o", _BLUE), ("repair", "s", _ORANGE)):
            own = [
                (y, lines.index(n), c) for (n, y, k), c in marks.items() if k == kind and n in lines
            ]
            if own:
                years, rows, counts = np.transpose(own)
                axes.scatter(years, rows, 8 + 32 * counts / most, colour, marker=marker, label=kind)
        axes.set_yticks(range(len(lines)), [label(name) for name in lines])
        axes.set_ylim(len(lines) - 0.4, -0.6)
        if len(lines) < len(every):
            axes.set_title(f"The {len(lines)} most visited of {len(every):,}")
        year_axis(axes, plan.study)
        figure.legend(loc="outside upper center", ncols=2)

    return svg(draw, "The calendar, if nothing is found", size=(8, 1.2 + 0.17 * len(lines)))


def _cost_figure(plan: CoupledPlan) -> Markup:
    names = words.names(plan)
    parts = [
        (title, colour, [plan.strategies[name].breakdown[cause].value for name in names])
        for (cause, title), colour in zip(words.CAUSES.items(), _CAUSE_COLOURS, strict=True)
    ]
    return cost_bars("Simulated cost", plan.study.currency, list(names.values()), parts)


def _year_figure(plan: CoupledPlan) -> Markup:
    def draw(figure: Figure) -> None:
        (risk, work), today = figure.subplots(1, 2), plan.study.years_in_service
        curves = [plan.strategies[name].annual_failures for name in ("do_nothing", "optimal")]
        years = today + np.arange(len(curves[0].value))
        for curve, colour, name in zip(
            curves, (_RED, _BLUE), ("no action", "the plan"), strict=True
        ):
            risk.errorbar(years + 1, *curve, fmt=".-", color=colour, label=name)
        probability_axis(risk, [np.asarray(curve.value) for curve in curves], None)
        campaigns = plan.strategies["optimal"].campaigns.items()
        for (kind, curve), colour, shift in zip(
            campaigns, (_BLUE, _ORANGE), (-0.2, 0.2), strict=True
        ):
            work.bar(years + shift, curve.value, 0.4, color=colour, label=kind)
        risk.set_title("Expected failures in the year")
        work.set(title="Probability of a campaign, over all results", ylim=(0, 1.3))
        work.set_yticks(np.linspace(0, 1, 6))
        for axes in (risk, work):
            year_axis(axes, plan.study)
            axes.legend(ncols=2 if axes is work else 1)

    return svg(draw, "Failures and campaigns by year", size=(8, 3))


def coupled_page(plan: CoupledPlan) -> str:
    study = plan.study
    shown = study.model_copy(update={"hotspots": study.hotspots[:_MOST_INPUTS]})
    return render(
        "coupled.html",
        title=f"Campaign plan: {study.name}",
        seed=plan.seed,
        plan=plan,
        study=study,
        words=words,
        dates=_dates,
        assumed=_assumptions.rows(plan.assumptions),
        ends=_end_of_life,
        several=len(study.layout) > 1,
        calendar_figure=_calendar_figure(plan) if plan.calendar else "",
        cost_figure=_cost_figure(plan),
        year_figure=_year_figure(plan),
        inputs=list(input_rows(shown.model_dump(exclude_none=True))),
        left_out=len(study.hotspots) - len(shown.hotspots),
    )
