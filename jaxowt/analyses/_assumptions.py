"""The defaults that a study leans on, each with its source."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxowt.study.build._joint import open_parameters
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._study import Study
from jaxowt.study.schema.joint._defaults import (
    ASPECT_RATIO,
    DESIGN_DEFAULTS,
    DETECTION_CURVES,
    THROUGH_THICKNESS,
    Default,
    joint_defaults,
)

_CALIBRATED = Default("calibrated", "fitted to the S-N reliability, as in Long et al., Eq 16")


class Assumption(NamedTuple):
    """A value that the study does not give.

    Attributes:
        key: The study's key: below a hotspot, or of an inspection.
        value: As a study would write it, or a word for how it was derived.
        source: Where it is from.
        hotspots: The names of those that it is used for.
    """

    key: str
    value: Any
    source: str
    hotspots: tuple[str, ...]


def defaults_used(study: Study, index: int) -> Iterator[tuple[str, Default]]:
    """Those of hotspot `index` and of the inspections that reach it, by key."""
    hotspot, has_length = study.hotspots[index], False
    if isinstance(hotspot, CrackHotspot):
        crack, design, has_length = hotspot.crack, hotspot.design, bool(hotspot.crack.surface)
        scattered = isinstance(hotspot.stress.scf, DistributionSpec)
        known = joint_defaults(design is not None, crack.growth, scattered)
        for key in hotspot.assumed:
            yield key, known.get(key, Default("design.thickness", THROUGH_THICKNESS))
        if (wind := hotspot.stress.wind) is not None:
            for key in ("gauge_cov", "scf_cov", "bin_cov"):
                if (value := getattr(wind, key)) == type(wind).model_fields[key].default:
                    yield f"stress.wind.{key}", Default(value, "Long et al., Table 1")
        if design is not None:
            for key, default in DESIGN_DEFAULTS.items():
                if getattr(design, key.removeprefix("design.")) is None:
                    yield key, default
            for name in dict.fromkeys(x.rpartition("_")[0] for x in open_parameters(crack)):
                yield f"crack.{name}", _CALIBRATED
    recorded = {record.inspection for record in hotspot.history}
    for name, spec in study.inspections.items():
        if name in recorded or name in (hotspot.inspections or study.inspections):
            if spec.pod.name is not None:
                yield f"inspections.{name}.pod", DETECTION_CURVES[spec.pod.name]
            if spec.pod.size == "length" and spec.pod.aspect_ratio is None and not has_length:
                yield f"inspections.{name}.pod.aspect_ratio", ASPECT_RATIO


def assumptions(study: Study) -> tuple[Assumption, ...]:
    found: dict[tuple[str, str], tuple[Default, list[str]]] = {}
    for index, hotspot in enumerate(study.hotspots):
        for key, default in defaults_used(study, index):
            found.setdefault((key, repr(default)), (default, []))[1].append(hotspot.name)
    return tuple(
        Assumption(key, default.value, default.source, tuple(names))
        for (key, _), (default, names) in found.items()
    )
