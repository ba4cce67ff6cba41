"""What must be said of an assessment before it is relied on."""

from collections.abc import Iterator, Mapping

import numpy as np

from jaxowt._errors import first_few
from jaxowt.analyses.assess._result import (
    HotspotAssessment,
    IntegrityAssessment,
    StructureAssessment,
)
from jaxowt.analyses.plan._warnings import rounding_notes
from jaxowt.study.build._joint import open_parameters
from jaxowt.study.schema._hotspots import CrackHotspot, Hotspot
from jaxowt.study.schema._study import Study

_ROUGH = 0.1  # A relative error that is worth a word.
_RECENT = 0.25  # Years.
_SAFER = 10


def _of_precision(each: StructureAssessment) -> Iterator[str]:
    for (value, error), limit in zip(each.before_work, each.target, strict=True):
        if limit is not None:
            if np.any((error > _ROUGH * value) & (value > limit / 3)):
                yield "Near its target its probabilities have errors above 10%."
            elif abs(value[0] - limit) < 2 * error[0]:
                yield "Today it is at its target, within the error."


def _of_hotspot(study: Study, spec: Hotspot, each: HotspotAssessment) -> Iterator[str]:
    for name in sorted({work.action for work in each.schedule if work.kind == "repair"}):
        if name in study.repairs and not study.repairs[name].sure:
            yield f"The schedule takes it that {name} clears the crack. Record whether it did."
    if each.verdict == "repair" and not (each.cracked or study.inspections):
        yield "The study has no [inspections.NAME] table, so only a repair can keep the target."
    recent = {record.inspection for record in spec.history if record.year > each.age - _RECENT}
    if any(work.year == each.age and work.action in recent for work in each.schedule):
        yield (
            "Today's inspection repeats one of the last three months, and counts as independent "
            "of it. A crack that was missed once may well be missed again."
        )
    if each.sn is not None and isinstance(spec, CrackHotspot) and not open_parameters(spec.crack):
        by_curve, by_crack = (x.accumulated.value[-1] for x in (each.sn.curves, each.curves))
        if by_curve > _SAFER * by_crack and by_curve > (each.target.annual or 0) / 10:
            yield (
                f"Its crack model is not calibrated, and over {_SAFER} times as safe as its S-N "
                "curve. Unless the records explain that, do not rely on this verdict: leave out "
                "crack.growth, ln_c and initial_depth to have it calibrated."
            )
    yield from _of_precision(each)


def _of_structure(study: Study, each: StructureAssessment) -> Iterator[str]:
    rule = study.structure_rule(each.name)
    if each.verdict == "not_kept" and rule is not None and rule.failure == "frame":
        yield (
            "A frame can fail under its yearly load with no crack at all, and no work lowers that "
            "part. Check its capacity, its load and its target."
        )
    yield from _of_precision(each)


def assessment_warnings(
    result: IntegrityAssessment, of_models: Mapping[int, list[str]]
) -> tuple[str, ...]:
    """Hotspots that have the same warning are named together."""
    study, named = result.study, {}
    for index, each in enumerate(result.hotspots):
        for text in dict.fromkeys(
            (*of_models[index], *_of_hotspot(study, study.hotspots[index], each))
        ):
            named.setdefault(text, []).append(each.name)
    for whole in result.structures:
        for text in dict.fromkeys(_of_structure(study, whole)):
            named.setdefault(text, []).append(whole.name)
    lines = [f"{first_few(names)}: {text}" for text, names in named.items()]
    if result.verdict == "no_target":
        lines.append(
            "The study has no target. Give one, such as annual_reliability_index = 3.3 for wind "
            "turbines (IEC 61400-1, as Long et al. use it)."
        )
    return (*lines, *rounding_notes(study), *study.table_notes)
