"""What a stored policy keeps of its study, to tell later whether a study is the same one."""

import hashlib
import os
from typing import Any

from jaxowt.study.schema._measurements import measured_files
from jaxowt.study.schema._study import Study

_PLANNED_KEYS = {
    *("years", "years_in_service", "discount_rate", "discount_factor", "timing"),
    *("annual_failure_limit", "inspections", "repairs", "hotspots"),
    *("vessels", "activities", "learned_costs"),
}


def planned_inputs(study: Study) -> dict[str, Any]:
    """The part of a study that a plan depends on. Defaults are left out, so new keys do no harm."""
    inputs = study.model_dump(mode="json", include=_PLANNED_KEYS, exclude_defaults=True)
    for hotspot, table in zip(study.hotspots, inputs.get("hotspots", ()), strict=True):
        if paths := measured_files([hotspot]):
            table["measured_files"] = [_digest(path) for path in paths]
    return inputs


def _digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return f"checksum {hashlib.file_digest(file, 'sha256').hexdigest()[:12]}"
