"""A hotspot's stress from the load cases, the histogram or the wind table that it names."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxowt import fatigue
from jaxowt._errors import InputError
from jaxowt.loads._section import TubularSection, misalignment_scf
from jaxowt.study.records._equivalent_weibull import equivalent_weibull
from jaxowt.study.records._wind import read_wind, typical_ranges
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._quantities import DistributionSpec, centre
from jaxowt.study.schema._section import KeyProblem
from jaxowt.study.schema._study import Study
from jaxowt.study.schema.joint._design import CurveClass
from jaxowt.study.schema.joint._loads import LoadsSpec, SectionSpec
from jaxowt.tables import TableOptions
from jaxowt.tables._advice import with_study_keys
from jaxowt.tables.cases._options import LoadCases
from jaxowt.tables.cases._stress import count_stress
from jaxowt.tables.quantities._histogram import read_histograms
from jaxowt.tables.signals._section import SectionColumns

_KEYS = (*LoadsSpec.model_fields, *SectionSpec.model_fields)
_NOTABLE = 0.03  # Of the damage.


class YearOfRanges(NamedTuple):
    ranges: np.ndarray  # MPa.
    cycles: np.ndarray
    slope: float | None  # If they are equivalent ranges.
    files: list[str]
    warnings: list[str]


def _section(spec: SectionSpec) -> SectionColumns:
    tube = TubularSection(spec.diameter, spec.thickness)
    scf = float(misalignment_scf(spec.diameter, spec.thickness, spec.misalignment))
    loads = spec.model_dump(exclude={"diameter", "thickness", "misalignment"})
    return SectionColumns(tube._replace(scf=scf), **loads)


def _from_cases(spec: LoadsSpec, folder: Path, m: float) -> YearOfRanges:
    record = None if spec.wind_record is None else folder / spec.wind_record
    table = folder / str(spec.cases)
    source = LoadCases(table, spec.weibull, record, spec.wind_column, spec.wind_bin, spec.del_rate)
    stress = str(spec.column) if spec.section is None else _section(spec.section)
    sums, counter = count_stress(
        source, stress, spec.m or m, start=spec.start, mpa_per_unit=spec.mpa_per_unit
    )
    assert sums.cases is not None
    if sums.cases.paths is None and spec.m is None:
        raise InputError(f"{table} holds equivalent loads. Give the slope that they are for as m.")
    files = [str(path) for path in (table, record, *(sums.cases.paths or ())) if path]
    slope, warnings = spec.m if sums.cases.paths is None else None, list(counter.remarks()[1])
    return YearOfRanges(*sums.channels[0].spectrum.ranges(), slope, files, warnings)


def _from_histogram(spec: LoadsSpec, folder: Path) -> YearOfRanges:
    path, options = folder / str(spec.histogram), TableOptions(time_column="none", keep_codes=True)
    found = read_histograms([path], options, spec.column, spec.mpa_per_unit)
    if not found.counted:
        raise InputError(f"{path} holds shares. Give it a column of cycles.")
    if (years := spec.duration or found.years) is None:
        raise InputError(f"{path} has no duration_s. Give the years that it covers as duration.")
    low, high, within = np.array(found.low), np.array(found.high), (np.arange(8) + 0.5) / 8
    ranges = low[:, None] + (np.where(np.isinf(high), low, high) - low)[:, None] * within
    short = [f"{path} covers only {years:.2g} years, and is taken to repeat for ever."]
    cycles, warnings = (
        np.repeat(found.cycles, 8) / 8 / years,
        [*found.notes, *short * (years < 0.9)],
    )
    return YearOfRanges(ranges.ravel(), cycles, found.m, [str(path)], warnings)


def _curve(hotspot: CrackHotspot) -> "fatigue.SNCurve | None":
    if (design := hotspot.design) is None:
        return None
    if isinstance(spec := design.sn_curve, CurveClass):
        curve = fatigue.dnv_curve(spec.name, str(design.environment))
    else:
        curve = fatigue.SNCurve(**spec.model_dump(exclude_none=True))
    wall = design.thickness or centre(hotspot.crack.critical_depth)
    return curve.corrected(thickness=wall, scf=centre(hotspot.stress.scf) or 1.0)


def load_stress(
    study: Study, hotspot: CrackHotspot, read: dict[Any, YearOfRanges]
) -> tuple[CrackHotspot, list[str], list[str]]:
    """The hotspot with its Weibull law, the files that were read, and warnings.

    `read` keeps what other hotspots have counted. Raises a `KeyProblem` below `stress`.
    """
    stress, folder, m = hotspot.stress, Path(study.source).parent, centre(hotspot.crack.m) or 3.0
    update: dict[str, Any] = {"loads": None}
    if (wind := stress.wind) is not None:
        data, files, warnings = read_wind(study, hotspot, wind, folder)
        update["wind"] = wind.model_copy(update={"loaded": data})
        year = YearOfRanges(*typical_ranges(wind, data), None, files, warnings)
    else:
        year = _year(stress.loads, folder, m, read)
    if not np.any(year.ranges * year.cycles > 0):
        raise KeyProblem("wind" if wind else "loads", "there is no stress cycle. Check the column.")
    curve, warnings = _curve(hotspot), list(year.warnings)
    law = equivalent_weibull(year.ranges, year.cycles, m, curve)
    slopes = {m, *np.array(() if curve is None else (curve.m1, curve.m2 or curve.m1)).tolist()}
    if year.slope is not None and any(not math.isclose(x, year.slope) for x in slopes):
        raise KeyProblem(
            ("loads", "m"),
            f"equivalent loads hold for their slope of {year.slope:g} alone, and the crack and the "
            f"S-N curve have {', '.join(f'{x:g}' for x in sorted(slopes))}. Give signals or a "
            f"histogram; or give crack.m and sn_curve the one slope {year.slope:g}.",
        )
    if law.misfit > _NOTABLE:
        warnings.append(f"Its Weibull law has the loads' S-N damage only within {law.misfit:.0%}.")
    scale: Any = law.scale
    if wind is None and isinstance(stress.scale, DistributionSpec):
        scale = stress.scale.model_copy(update={"mean": scale})
    found = {"cycles_per_year": law.cycles, "shape": law.shape, "scale": scale}
    if wind is None or any(f"stress.{key}" in hotspot.assumed for key in found):
        update |= found  # With a wind table they only set the scale of C, so a whole law is kept.
    settled = {"stress.cycles_per_year", "stress.shape", *(["stress.scale"] if wind else [])}
    assumed = tuple(key for key in hotspot.assumed if key not in settled)
    loaded = hotspot.model_copy(
        update={"stress": stress.model_copy(update=update), "assumed": assumed}
    )
    return loaded, year.files, [f"{hotspot.name}: {text}" for text in warnings]


def _in_keys(message: str) -> str:
    """The flags of `jaxowt loads` as this table's keys."""

    def key(flag: re.Match[str]) -> str:
        name = {"del_cycles": "del_rate"}.get(own := flag[1].replace("-", "_"), own)
        return name if name in _KEYS else f"`jaxowt loads {flag[0]} --histogram`"

    return re.sub(r"(?<![\w'\"-])--([a-z][a-z-]*)", key, with_study_keys(message, (), "this table"))


def _year(spec: Any, folder: Path, m: float, read: dict[Any, YearOfRanges]) -> YearOfRanges:
    if (key := (spec.model_dump_json(), m)) not in read:
        try:
            year = _from_cases(spec, folder, m) if spec.cases else _from_histogram(spec, folder)
        except InputError as error:
            raise KeyProblem("loads", _in_keys(str(error))) from None
        said = list(map(_in_keys, year.warnings))
        read[key] = year._replace(warnings=said)
    return read[key]
