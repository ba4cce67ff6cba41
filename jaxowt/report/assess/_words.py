"""The sentences and rows of an assessment, which the terminal and the page share."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from scipy.special import ndtri

from jaxowt._errors import first_few
from jaxowt.analyses.assess._result import (
    HotspotAssessment,
    IntegrityAssessment,
    StructureAssessment,
)
from jaxowt.analyses.plan._result import NextAction
from jaxowt.probability._estimate import Estimate
from jaxowt.report._dates import by_when, end_of_service, when
from jaxowt.report._text import TextTable, chance
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import SafetyTarget

VERDICTS = {
    "no_target": "no target",
    "no_work": "with no work",
    "inspections": "with inspections",
    "repair": "only with a repair",
    "not_kept": "not kept",
}


def structure_of(each: StructureAssessment) -> str | None:
    return each.structure if isinstance(each, HotspotAssessment) else each.name


def target(limits: SafetyTarget) -> str:
    given = [(kind, x) for kind, x in limits._asdict().items() if x is not None]
    return ", ".join(f"{kind} {x:.1e} (β {-ndtri(x):.2f})" for kind, x in given) or "none"


def index(figure: Estimate, step: int) -> str:
    value, error = (float(x[step]) for x in figure)
    if math.isnan(value):
        return "–"
    return f"{value:.2f} ± {math.ceil(100 * error) / 100:.2f}" if error else f"{value:.2f}"


def probability(figure: Estimate, step: int) -> str:
    return chance(figure.value[step], figure.error[step] or None)


def work(study: Study, schedule: Sequence[NextAction], structure: str | None) -> str:
    """Such as `inspect (diver): 2026-12-01, 2030-12-01`."""
    phrases = []
    for (name, kind), group in itertools.groupby(schedule, lambda each: each[1:]):
        verb = "inspect" if kind == "inspection" else "repair"
        times = ", ".join(by_when(study, each.year or 0, structure) for each in group)
        phrases.append(f"{verb}{f' ({name})' * (name != verb)}: {times}")
    return "; ".join(phrases) or "none"


def passing(study: Study, each: StructureAssessment) -> str:
    if each.passed is None:
        return "stays within its target" if any(each.target) else "has no target"
    if each.passed == each.age:
        return "passes its target in the coming twelve months"
    start = by_when(study, each.passed, structure_of(each))
    return f"passes its target in the twelve months from {start}"


def verdict(result: IntegrityAssessment) -> list[str]:
    """The verdict, what governs it, and the first work."""
    study, governing, every = result.study, result.governing, (*result.hotspots, *result.structures)
    ages = {each.age for each in every}
    end = (
        end_of_service(study)
        if len(ages) == 1 or study.years_left
        else f"{study.years:.4g} years of service"
    )
    if result.verdict == "no_target":
        return [f"There is no target to judge by. {governing.name} has the highest risk."]
    subject = "every target is" if every[1:] else "the target is"
    lines = [f"Up to {end}, {subject} kept {VERDICTS[result.verdict]}."]
    if result.verdict == "not_kept":
        names = [each.name for each in every if each.verdict == "not_kept"]
        lines = [f"Up to {end}, no work keeps the target of {first_few(names)}."]
    rank = list(VERDICTS).index
    whole = max(
        sorted(result.structures, key=lambda x: x.urgency),
        key=lambda x: rank(x.verdict),
        default=None,
    )
    if (
        whole is not None
        and rank(whole.verdict) >= rank(governing.verdict)
        and whole.passed is not None
    ):
        lines.append(f"With no further work, {whole.name} as a whole {passing(study, whole)}.")
    who = f"Of the hotspots, {governing.name} governs. With no further work it"
    who = who if result.hotspots[1:] else f"With no further work, {governing.name}"
    if any(governing.target):
        lines.append(f"{who} {passing(study, governing)}.")
    if (first := result.by_urgency[0]).schedule:
        step, own = first.schedule[0], first.structure
        verb = "inspect" if step.kind == "inspection" else "repair"
        method = f" ({step.action})" * (step.action != verb)
        lines.append(f"Next: {verb} {first.name}{method} {when(study, step.year or 0, own)}.")
    if result.hotspots[1:]:
        counts: Counter[str] = Counter(each.verdict for each in result.hotspots)
        parts = (f"{counts[name]:,} {text}" for name, text in VERDICTS.items() if counts[name])
        lines.append(f"Of {len(result.hotspots):,} hotspots: {', '.join(parts)}.")
    return lines


def known_crack(study: Study, each: HotspotAssessment) -> str:
    repair = next((x for x in each.schedule if x.kind == "repair"), None)
    if repair is None:
        stay = "may stay to the end of service" if any(each.target) else "has no target to keep"
        return f"The crack in {each.name} {stay}."
    years = round((repair.year or 0) - each.age)
    stay = f"may stay for {years} year{'s' * (years != 1)}" if years else "may not stay"
    method = f" ({repair.action})" * (repair.action != "repair")
    due = when(study, repair.year or 0, each.structure)
    return f"The crack in {each.name} {stay}: repair it{method} {due}."


def miner(each: HotspotAssessment) -> str:
    assert each.sn is not None
    left = each.sn.life_left
    rest = f"{left:.3g} years are left" if left >= 0 else f"it reached 1 {-left:.3g} years ago"
    rest = "it never reaches 1" if math.isinf(left) else rest
    return f"By the design curve, Miner's sum is {each.sn.damage:.3g}, and {rest}."


def overview(study: Study, title: str, items: Sequence[StructureAssessment]) -> TextTable:
    def time(each: StructureAssessment, year: float | None) -> str:
        return "–" if year is None else by_when(study, year, structure_of(each))

    header = [title, "target kept", "coming year", "index", "passed from", "next work"]
    return header, [
        [
            each.name,
            VERDICTS[each.verdict],
            probability(each.curves.annual, 0),
            index(each.curves.annual_index, 0),
            time(each, each.passed),
            time(each, each.schedule[0].year if each.schedule else None),
        ]
        for each in items
    ]


def comparison(study: Study, each: HotspotAssessment) -> TextTable:
    """The first step and the whole rest of the life, by each model."""
    models = [("Crack model, with the records", each.curves)]
    models += [] if each.sn is None else [("S-N curve", each.sn.curves)]
    end = by_when(study, each.age + len(each.curves.annual.value), each.structure)
    return ["With no further work", "coming year", "index", f"by {end}", "index"], [
        [
            name,
            probability(curves.annual, 0),
            index(curves.annual_index, 0),
            probability(curves.accumulated, -1),
            index(curves.accumulated_index, -1),
        ]
        for name, curves in models
    ]
