"""What must be said of an assessment before it is relied on."""

from collections.abc import Iterator, Mapping

import numpy as np

from jaxowt.analyses.assess._result import HotspotAssessment, IntegrityAssessment
from jaxowt.analyses.plan._warnings import rounding_notes
from jaxowt.study.schema._study import Study

_ROUGH = 0.1  # A relative error that is worth a word.


def _of_hotspot(study: Study, each: HotspotAssessment) -> Iterator[str]:
    for name in sorted({work.action for work in each.schedule if work.kind == "repair"}):
        if name in study.repairs and not study.repairs[name].sure:
            yield f"The schedule takes it that {name} clears the crack. Record whether it did."
    if each.verdict == "repair" and not (each.cracked or study.inspections):
        yield "The study has no [inspections.NAME] table, so only a repair can keep the target."
    for (value, error), limit in zip(each.before_work, each.target, strict=True):
        if limit is not None:
            if np.any((error > _ROUGH * value) & (value > limit / 3)):
                yield "Near its target its probabilities have errors above 10%."
            elif abs(value[0] - limit) < 2 * error[0]:
                yield "Today it is at its target, within the error."


def assessment_warnings(
    result: IntegrityAssessment, of_models: Mapping[int, list[str]]
) -> tuple[str, ...]:
    """Hotspots that have the same warning are named together."""
    study, named = result.study, {}
    for index, each in enumerate(result.hotspots):
        for text in dict.fromkeys((*of_models[index], *_of_hotspot(study, each))):
            named.setdefault(text, []).append(each.name)
    lines = [
        f"{', '.join(names[:3])}{f' and {len(names) - 3:,} more' * (len(names) > 3)}: {text}"
        for text, names in named.items()
    ]
    if result.verdict == "no_target":
        lines.append(
            "The study has no target. Give one, such as annual_reliability_index = 3.3 for wind "
            "turbines (IEC 61400-1, as Long et al. use it)."
        )
    return (*lines, *rounding_notes(study), *study.table_notes)
