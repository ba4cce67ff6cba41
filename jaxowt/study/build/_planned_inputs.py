"""What a stored policy keeps of its study, to tell later whether a study is the same one."""

import hashlib
import os
from typing import Any

from jaxowt.study.schema._dates import own_start
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import TARGET_KEYS
from jaxowt.study.schema.joint._measurements import measured_files

_PLANNED_KEYS = {
    *("years", "years_in_service", "discount_rate", "discount_factor", "timing"),
    *("commissioned", "today", *TARGET_KEYS, "inspections", "repairs", "hotspots"),
    *("vessels", "activities", "learned_costs"),
}


def planned_inputs(study: Study) -> dict[str, Any]:
    """The part of a study that a plan depends on. Defaults are left out, so new keys do no harm."""
    losing = any(each.failure_downtime for each in study.hotspots)
    losing |= any(each.downtime_days for each in study.repairs.values())
    keys = _PLANNED_KEYS | ({"net_income"} if losing else set())
    inputs = study.model_dump(mode="json", include=keys, exclude_defaults=True)
    if study.years_in_service:
        inputs["years_in_service"] = study.years_in_service
    for name in study.layout:
        if (start := own_start(study, name)) is not None:
            inputs.setdefault("structures", {})[name] = {"commissioned": start.isoformat()}
    for hotspot, table in zip(study.hotspots, inputs.get("hotspots", ()), strict=True):
        if wind := getattr(getattr(hotspot, "stress", None), "wind", None):
            table["wind_data"] = hashlib.sha256(repr(wind.loaded).encode()).hexdigest()[:16]
        if paths := measured_files([hotspot]):
            table["measured_files"] = [_digest(path) for path in paths]
    return inputs


def _digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return f"checksum {hashlib.file_digest(file, 'sha256').hexdigest()[:12]}"
