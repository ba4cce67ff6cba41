"""An assessment as a summary, as JSON, as a register and as a page."""

import math
from typing import Any

import numpy as np

from jaxowt.analyses.assess._result import (
    FailureCurves,
    HotspotAssessment,
    IntegrityAssessment,
    StructureAssessment,
)
from jaxowt.report import _assumptions
from jaxowt.report._text import table
from jaxowt.report.assess import _words as words
from jaxowt.study.schema._coupling import UNNAMED
from jaxowt.study.schema._study import Study

_MOST_ROWS = 20


def summary(result: IntegrityAssessment) -> str:
    study, ranked = result.study, result.by_urgency
    lines = words.verdict(result)
    lines += [words.known_crack(study, each) for each in ranked if each.cracked][:_MOST_ROWS]
    lines += [f"Warning: {text}" for text in result.warnings]
    structures = sorted(result.structures, key=lambda each: each.urgency)
    for title, items in (("Structure", structures), ("Hotspot", ranked if ranked[1:] else ())):
        if items:
            lines += ["", table(*words.overview(study, title, items[:_MOST_ROWS]), left=2)]
        if (rest := len(items) - _MOST_ROWS) > 0:
            lines.append(f"... and {rest:,} more; --json has them all.")
    each = result.governing
    lines += ["", f"{each.name}, target: {words.target(each.target)}"]
    lines.append(f"Work while nothing is found: {words.work(study, each.schedule, each.structure)}")
    lines += [] if each.sn is None else [words.miner(each)]
    lines += ["", table(*words.comparison(study, each))]
    if result.assumptions:
        rows = _assumptions.rows(result.assumptions)
        lines += ["", table(["Assumed", "value", "source"], rows, left=3)]
        lines.append("--report FILE shows how far each of them moves the schedule.")
    return "\n".join(lines)


def _curves(curves: FailureCurves, errors: bool = True) -> dict[str, Any]:
    figures = {
        "annual_failure_probability": curves.annual,
        "annual_reliability_index": curves.annual_index,
        "accumulated_failure_probability": curves.accumulated,
        "accumulated_reliability_index": curves.accumulated_index,
    }
    found = {name: np.float32(each.value) for name, each in figures.items()}
    return found | {f"{name}_error": np.float32(x.error) for name, x in figures.items() if errors}


def _assessed(study: Study, each: StructureAssessment) -> dict[str, Any]:
    def time(year: float | None) -> dict[str, Any]:
        return {"year": year, "date": study.date(year or 0, words.structure_of(each))}

    def work(kind: str) -> list[dict[str, Any]]:
        return [time(x.year) | {kind: x.action} for x in each.schedule if x.kind == kind]

    return {
        "name": each.name,
        "years_in_service": each.age,
        "target": each.target._asdict(),
        "verdict": each.verdict,
        "target_passed": None if each.passed is None else time(each.passed),
        "schedule": work("inspection"),
        "repairs": work("repair"),
        **_curves(each.curves),
        "planned": _curves(each.planned),
    }


def _hotspot(study: Study, each: HotspotAssessment) -> dict[str, Any]:
    sn = None
    if each.sn is not None:
        sn = {"damage": each.sn.damage, "life_left": each.sn.life_left}
        sn |= _curves(each.sn.curves, errors=False)
    return _assessed(study, each) | {"structure": each.structure, "cracked": each.cracked, "sn": sn}


def content(result: IntegrityAssessment) -> dict[str, Any]:
    study = result.study
    return {
        "name": study.name,
        "seed": result.seed,
        "today": study.today,
        "years": study.years,
        "verdict": result.verdict,
        "governing": result.governing.name,
        "hotspots": [_hotspot(study, each) for each in result.hotspots],
        "structures": [_assessed(study, each) for each in result.structures],
        "assumptions": _assumptions.content(result.assumptions),
        "warnings": result.warnings,
    }


def register(result: IntegrityAssessment) -> dict[str, list[Any]]:
    """Columns with one row a hotspot, the most urgent first. Times are dates, or else years."""
    study, structures = result.study, {each.name: each.verdict for each in result.structures}

    def row(each: HotspotAssessment) -> dict[str, Any]:
        def time(year: float | None) -> Any:
            return None if year is None else study.date(year, each.structure) or round(year, 2)

        def figure(value: Any, digits: int = 3) -> float:
            return math.nan if value is None or math.isinf(value) else float(f"{value:.{digits}g}")

        first, curves = each.schedule[0] if each.schedule else None, each.curves
        return {
            "hotspot": each.name,
            "structure": each.structure,
            "verdict": each.verdict,
            "structure_verdict": structures.get(each.structure or UNNAMED),
            "next_work": first and time(first.year),
            "kind": first and first.kind,
            "method": first and first.action,
            "target_passed": time(each.passed),
            "known_crack": "yes" if each.cracked else "no",
            "annual_failure_limit": figure(each.target.annual),
            "annual_failure_probability": figure(curves.annual.value[0]),
            "annual_failure_probability_error": figure(curves.annual.error[0], 2),
            "annual_reliability_index": figure(curves.annual_index.value[0]),
            "accumulated_failure_limit": figure(each.target.accumulated),
            "accumulated_failure_probability": figure(curves.accumulated.value[-1]),
            "accumulated_failure_probability_error": figure(curves.accumulated.error[-1], 2),
            "miner_damage": figure(each.sn and each.sn.damage),
            "life_left": figure(each.sn and each.sn.life_left),
            "schedule": words.work(study, each.schedule, each.structure),
        }

    rows = [row(each) for each in result.by_urgency]
    return {name: [each[name] for each in rows] for name in rows[0]}


def page(result: IntegrityAssessment) -> str:
    from jaxowt.report.assess._page import assessment_page  # Plotting is slow to import.

    return assessment_page(result)
