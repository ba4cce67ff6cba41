"""The plan's HTML page and its figures."""

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from jaxowt.analyses.plan._result import HotspotPlan, Plan
from jaxowt.report import _assumptions, _dates
from jaxowt.report._figures import COLOURS, svg
from jaxowt.report._html import render
from jaxowt.report.plan import _design, _end_of_life, _measured_stress
from jaxowt.report.plan import _words as words
from jaxowt.report.plan._study_parts import cost_bars, input_rows, probability_axis, year_axis
from jaxowt.study.schema._study import Study

_BLUE, _ORANGE, _RED, _GREEN, _, _GREY = COLOURS
_MOST_FIGURES = 20  # Hotspots beyond the costliest ones get their tree and tables alone.


def _failure_figure(study: Study, hotspot: HotspotPlan) -> Markup:
    def draw(figure: Figure) -> None:
        yearly, total = figure.subplots(1, 2)
        curves = [hotspot.strategies[name].annual_failures for name in ("do_nothing", "optimal")]
        years = study.years_in_service + 1 + np.arange(len(curves[0]))
        for axes, shown, title, limit in (
            (yearly, curves, "in the year", study.annual_failure_limit),
            (total, [np.cumsum(curve) for curve in curves], "by the year's end", None),
        ):
            for curve, colour, name in zip(
                shown, (_RED, _BLUE), ("no action", "the plan"), strict=True
            ):
                axes.plot(years, curve, ".-", color=colour, label=name)
            axes.set_title(f"Failure probability {title}")
            year_axis(axes, study)
            probability_axis(axes, shown, limit)
        yearly.legend()

    return svg(draw, "Failure probability by year, with the plan and with no action", size=(8, 3))


def _life_figure(study: Study, hotspot: HotspotPlan) -> Markup:
    marks = {
        ("inspection", False): ("o", _GREEN, "nothing found"),
        ("inspection", True): ("*", _ORANGE, "crack found"),
        ("repair", True): ("s", _RED, "repair"),
        ("repair", False): ("X", _RED, "repair that failed"),
    }

    def draw(figure: Figure) -> None:
        depth, risk = figure.subplots(1, 2)
        today, events = study.years_in_service, hotspot.sampled_life
        depth.plot([today + e.action.year for e in events], [e.depth for e in events], color=_GREY)
        for (kind, positive), (marker, colour, name) in marks.items():
            done = [
                e
                for e in events
                if e.action.method and (e.action.kind, e.outcome > 0) == (kind, positive)
            ]
            if done:
                years, depths = [today + e.action.year for e in done], [e.depth for e in done]
                size = 11 if kind == "repair" else 8
                face = "none" if marker == "s" else colour
                depth.plot(
                    years, depths, marker, color=colour, mfc=face, markersize=size, label=name
                )
        passed = [event for event in events if event.action.kind != "repair" and event.action.year]
        risks = np.array([event.risk for event in passed])
        risk.plot([today + event.action.year for event in passed], risks, ".-", color=_BLUE)
        probability_axis(risk, [np.append(risks, 0.0)], study.annual_failure_limit)
        depth.set(title="True crack depth, mm", ylim=(0, 1.3 * max(e.depth for e in events) or 1))
        risk.set_title("Yearly failure probability, as known then")
        for axes in (depth, risk):
            year_axis(axes, study)
            if axes.get_legend_handles_labels()[0]:
                axes.legend()

    return svg(draw, "One sampled life under the policy", size=(8, 3))


def _cost_figure(plan: Plan) -> Markup:
    parts = [
        (f"{kind}s", colour, [getattr(each, f"{kind}_cost") for each in plan.strategies.values()])
        for kind, colour in (("inspection", _BLUE), ("repair", _ORANGE), ("failure", _RED))
    ]
    names = list(words.strategy_names(plan).values())
    return cost_bars("Expected cost", plan.study.currency, names, parts)


def plan_page(plan: Plan) -> str:
    study = plan.study
    ranked = sorted(plan.hotspots, key=lambda each: -each.strategies["optimal"].expected_cost)
    drawn = {each.name for each in ranked[:_MOST_FIGURES]}
    return render(
        "plan.html",
        title=f"Inspection plan: {study.name}",
        seed=plan.seed,
        plan=plan,
        study=study,
        words=words,
        dates=_dates,
        assumed=_assumptions.rows(plan.assumptions),
        ends=_end_of_life,
        drawn=drawn,
        cost_figure=_cost_figure(plan),
        failure_figure=_failure_figure,
        life_figure=_life_figure,
        stress_section=_measured_stress.fragment,
        design_section=_design.fragment,
        inputs=list(input_rows(study.model_dump(exclude_none=True))),
    )
