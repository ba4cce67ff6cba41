"""The assessment's HTML page and its figures."""

from collections.abc import Callable

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from jaxowt.analyses.assess._result import (
    HotspotAssessment,
    IntegrityAssessment,
    StructureAssessment,
)
from jaxowt.report import _assumptions, _dates
from jaxowt.report._figures import COLOURS, label, svg
from jaxowt.report._html import render
from jaxowt.report.assess import _words as words
from jaxowt.study.schema._study import Study

_BLUE, _ORANGE, _RED, _GREEN, _PURPLE, _GREY = COLOURS
_MOST_ROWS = 50
_MOST_STRUCTURES = 6  # With a figure.
_WORK = {
    "inspection": ("v", _BLUE, "planned inspection"),
    "repair": ("s", _ORANGE, "planned repair"),
}


def _clock(study: Study, age: float) -> Callable[[object], np.ndarray]:
    """From a structure's years of service to the axis: calendar years, where there are dates."""
    today = study.today
    now = age if today is None else today.year + (today.timetuple().tm_yday - 1) / 365
    return lambda years: np.asarray(years, float) + now - age


def _time_axis(axes: Axes, study: Study) -> None:
    axes.set_xlabel("Year" if study.today else "Year of service")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def _index(probability: object) -> np.ndarray:
    return -ndtri(np.clip(np.asarray(probability, float), 1e-15, 1 - 1e-9))


def _saw_tooth(axes: Axes, study: Study, each: StructureAssessment) -> None:
    """The annual index stands at the start of its twelve months, the accumulated at their end."""
    kind = "accumulated" if each.target.accumulated and not each.target.annual else "annual"
    clock, limit = _clock(study, each.age), getattr(each.target, kind)
    idle, before, after = (
        _index(getattr(x, kind).value) for x in (each.curves, each.before_work, each.planned)
    )
    years = clock(each.age + np.arange(len(idle)))
    axes.plot(years + (kind != "annual"), idle, color=_RED, label="no further work")
    if each.schedule and kind == "annual":
        teeth = np.column_stack([before, after]).ravel()
        axes.plot(np.repeat(years, 2), teeth, color=_BLUE, label="with the schedule")
    elif each.schedule:
        axes.plot(years + 1, after, color=_BLUE, label="with the schedule")
    if isinstance(each, HotspotAssessment):
        _own_past(axes, study, each, kind, years + (kind != "annual"), idle[0])
    if limit is not None:
        axes.axhline(
            float(_index(limit)), color="black", linestyle="--", linewidth=1, label="target"
        )
    for name, (marker, colour, text) in _WORK.items():
        _marks(axes, clock([x.year for x in each.schedule if x.kind == name]), marker, colour, text)
    low = min(idle.min(), after.min(), np.inf if limit is None else _index(limit))
    axes.set_ylim(low - 0.5, min(axes.get_ylim()[1], low + 3.5))
    axes.axvline(years[0], color=_GREY, linewidth=0.8)
    axes.set_title(f"{kind.capitalize()} reliability index")
    _time_axis(axes, study)


def _marks(axes: Axes, years: np.ndarray, marker: str, colour: str, text: str) -> None:
    if len(years):
        where = axes.get_xaxis_transform()
        axes.plot(
            years, np.full(len(years), 0.04), marker, color=colour, transform=where, label=text
        )


def _own_past(
    axes: Axes, study: Study, each: HotspotAssessment, kind: str, years: np.ndarray, now: float
) -> None:
    clock = _clock(study, each.age)
    if each.sn is not None:
        by_curve = _index(getattr(each.sn.curves, kind).value)
        axes.plot(years, by_curve, ":", color=_PURPLE, label="S-N curve, no records")
    if each.details is not None and kind == "annual" and len(each.details.past_years):
        past = np.append(_index(each.details.past_annual), now)
        axes.plot(
            np.append(clock(each.details.past_years), years[0]), past, color=_GREY, label="so far"
        )
    records = next(spec.history for spec in study.hotspots if spec.name == each.name)
    for marker, colour, text, chosen in (
        ("o", _GREEN, "nothing found", [x for x in records if x.inspection and not x.positive]),
        ("*", _RED, "crack found", [x for x in records if x.inspection and x.positive]),
        ("s", _GREY, "repaired", [x for x in records if x.repair]),
    ):
        _marks(axes, clock([x.year for x in chosen]), marker, colour, text)


def _figure(study: Study, each: StructureAssessment) -> Markup:
    details = each.details if isinstance(each, HotspotAssessment) else None

    def draw(figure: Figure) -> None:
        left, *right = figure.subplots(
            1, 1 + bool(details), squeeze=False, width_ratios=(3, 2)[: 1 + bool(details)]
        )[0]
        _saw_tooth(left, study, each)
        figure.legend(loc="outside lower center", ncols=4)
        if details is not None:
            (low, median, high), axes = details.depth, right[0]
            years = _clock(study, each.age)(each.age + np.arange(len(median)))
            axes.fill_between(years, low, high, color=_BLUE, alpha=0.2, linewidth=0)
            axes.plot(years, median, color=_BLUE)
            axes.set(yscale="log", title="Depth, mm (5, 50 and 95%)")
            axes.yaxis.set_major_formatter("{x:g}")
            _time_axis(axes, study)

    return svg(draw, f"{each.name}: its reliability index against the target", size=(8, 3.5))


def _map(result: IntegrityAssessment) -> Markup:
    study, shown = result.study, result.by_urgency[:_MOST_ROWS]
    steps = max(len(each.curves.annual.value) for each in shown)
    indices = np.full((len(shown), steps), np.nan)
    for row, each in zip(indices, shown, strict=True):
        row[: len(each.planned.annual.value)] = _index(each.planned.annual.value)
    years = _clock(study, study.years_in_service)(study.years_in_service + np.arange(steps + 1))

    centre = float(_index(result.governing.target.annual or 5e-4))
    scale = TwoSlopeNorm(centre, centre - 1, centre + 2)

    def draw(figure: Figure) -> None:
        axes, rows = figure.subplots(), np.arange(len(shown) + 1) - 0.5
        mesh = axes.pcolormesh(years, rows, indices, cmap="RdBu", norm=scale)
        figure.colorbar(mesh, label="Annual index", extend="both")
        for kind, (marker, _, text) in _WORK.items():
            own = [
                (years[round((work.year or 0) - each.age)], row)
                for row, each in enumerate(shown)
                for work in each.schedule
                if work.kind == kind
            ]
            if own:
                axes.plot(
                    *np.transpose(own),
                    marker,
                    color="black",
                    mfc="white",
                    label=text,
                    clip_on=False,
                )
        axes.set_yticks(range(len(shown)), [label(each.name) for each in shown])
        axes.tick_params(axis="y", length=0, pad=8)
        axes.invert_yaxis()
        axes.grid(False)
        _time_axis(axes, study)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside upper center", ncols=2)

    return svg(draw, "The hotspots by year, with the schedule", size=(8, 1.6 + 0.17 * len(shown)))


def assessment_page(result: IntegrityAssessment) -> str:
    structures = sorted(result.structures, key=lambda each: each.urgency)
    detailed = [each for each in result.by_urgency if each.details or each is result.governing]
    return render(
        "assess.html",
        title=f"Fatigue assessment: {result.study.name}",
        seed=result.seed,
        result=result,
        study=result.study,
        words=words,
        dates=_dates,
        spelt=_assumptions.spelt,
        assumed=_assumptions.rows(result.assumptions),
        structures=structures,
        sections=[*structures[:_MOST_STRUCTURES], *detailed],
        varied=next((each for each in result.hotspots if each.name == result.varied), None),
        figure=_figure,
        map_figure=_map(result) if result.hotspots[1:] else None,
        most_rows=_MOST_ROWS,
    )
