"""What a design report does not give: each default with its source and its plausible range."""

import math
from typing import Any, NamedTuple

_THESIS = "Hlaing (2024), Table 2.3"
_JCSS = "JCSS Probabilistic Model Code, part 3, fatigue"
_C210 = "DNV-RP-C210 Table 11-1, {} conditions, as transcribed in ReliabiliPy"


class Default(NamedTuple):
    """The value of a key that a study leaves out."""

    value: Any  # As a study would write it.
    source: str
    # The ends of its plausible range, written likewise. They are this project's judgement.
    low: Any = None
    high: Any = None


def _lognormal(**figures: float) -> dict[str, Any]:
    return {"dist": "lognormal", **figures}


JOINT_DEFAULTS = {
    "stress.cycles_per_year": Default(2.41e7, "Long et al., Table 2", 5e6, 3.5e7),
    "stress.shape": Default(0.8, _THESIS, 0.7, 1.1),
    "stress.scale": Default(
        _lognormal(cov=0.22),
        f"{_JCSS}: a CoV of 0.10 for the global stress and 0.20 for its concentration",
        _lognormal(cov=0.1),
        _lognormal(cov=0.3),
    ),
    "crack.m": Default(3.0, _THESIS, 2.8, 3.3),
    "crack.geometry": Default(
        _lognormal(median=1.0, cov=0.1),
        _THESIS,
        _lognormal(median=1.0, cov=0.05),
        _lognormal(median=1.0, cov=0.15),
    ),
}
"""Written into a hotspot that has a `design`, by their keys below it."""

THROUGH_THICKNESS = "Hlaing (2024), Eq 2.10: failure is a crack through the wall"
"""The source of `crack.critical_depth`."""

DESIGN_DEFAULTS = {
    "design.miner_limit": Default(
        _lognormal(median=1.0, cov=0.3),
        "Hlaing (2024), Table 2.2",
        _lognormal(median=1.0, cov=0.2),
        _lognormal(median=1.0, cov=0.5),
    ),
    "design.log_a_std": Default(0.2, "Hlaing (2024), Table 2.2", 0.15, 0.25),
}
"""What the S-N model takes for a key that is `None`."""

DETECTION_CURVES = {
    f"{method}_{place}": Default(
        {"model": "log_logistic", "x0": x0, "b": b},
        _C210.format(conditions),
        {"model": "log_logistic", "x0": 0.40, "b": 1.43},
        {"model": "log_logistic", "x0": 1.16, "b": 0.90},
    )
    for method in ("eddy_current", "mpi", "acfm")
    for place, conditions, x0, b in (
        ("good_conditions", "good", 0.40, 1.43),
        ("above_water", "normal", 0.45, 0.90),
        ("under_water", "bad", 1.16, 0.90),
    )
} | {
    "close_visual": Default(
        {"model": "log_logistic", "x0": 37.15, "b": 0.954, "size": "length"},
        "DNV-RP-C210, as transcribed by Kompanets et al. (2026)",
    )
}
"""The curves that `pod = "NAME"` stands for."""


ASPECT_RATIO = Default(0.62, f"{_JCSS}: the mean initial depth over half the length", 0.2, 1.0)
"""Turns a depth into a length, where neither the curve nor the crack model does."""

STRESS_SCALE_WITH_SCF = Default(
    _lognormal(cov=0.1),
    f"{_JCSS}: a CoV of 0.10 for the global stress",
    _lognormal(cov=0.05),
    _lognormal(cov=0.2),
)
"""In place of the default `stress.scale`, where `stress.scf` has a scatter of its own."""


def _log_of_lognormal(mean: float, cov: float) -> dict[str, Any]:
    variance = math.log1p(cov**2)
    return {"dist": "normal", "mean": math.log(mean) - variance / 2, "std": math.sqrt(variance)}


def _jcss_law(first: tuple, second: tuple, **threshold: Any) -> dict[str, Default]:
    """Each stage is (mean of A, its CoV, m), in N and mm."""
    source = f"{_JCSS}, for a stress ratio of 0.5 and above"
    values = {
        "first_stage": {"ln_c": _log_of_lognormal(*first[:2]), "m": first[2]},
        "ln_c": _log_of_lognormal(*second[:2]),
        "m": second[2],
    }
    depths = (_lognormal(mean=mean, cov=0.66) for mean in (0.15, 0.1, 0.25))
    law = {f"crack.{key}": Default(value, source) for key, value in (values | threshold).items()}
    return law | {"crack.initial_depth": Default(next(depths), _JCSS, *depths)}


GROWTH_LAWS = {
    "jcss_air": _jcss_law(
        (4.80e-18, 1.70, 5.10), (5.86e-13, 0.60, 2.88), threshold=_lognormal(mean=140.0, cov=0.4)
    ),
    "jcss_marine": _jcss_law((5.37e-14, 1.10, 3.42), (5.67e-7, 0.16, 1.11)),
}
"""What `crack.growth = "NAME"` fills in."""


def joint_defaults(
    designed: bool, growth: Any, uncertain_scf: bool, loads: bool = True
) -> dict[str, Default]:
    """The defaults that apply to a hotspot, by their keys below it."""
    defaults = {
        key: default
        for key, default in JOINT_DEFAULTS.items()
        if designed or (loads and key.startswith("stress."))  # Until its files are read.
    }
    if defaults and uncertain_scf:
        defaults["stress.scale"] = STRESS_SCALE_WITH_SCF
    return defaults | (GROWTH_LAWS.get(growth, {}) if isinstance(growth, str) else {})


def with_joint_defaults(table: dict[str, Any]) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A hotspot's table with the gaps filled that its design or its named law covers, by key."""
    design, parts = table.get("design"), {name: table.get(name, {}) for name in ("stress", "crack")}
    if not all(isinstance(part, dict) for part in (design or {}, *parts.values())):
        return table, ()
    scattered = isinstance(parts["stress"].get("scf"), dict)
    defaults = joint_defaults(
        design is not None, parts["crack"].get("growth"), scattered, "loads" in parts["stress"]
    )
    values = {key: default.value for key, default in defaults.items()}
    if parts["crack"].keys() >= {"critical_depth", "m"}:  # A whole table: its geometry is 1.
        values.pop("crack.geometry", None)
    if design and "thickness" in design:
        values["crack.critical_depth"] = design["thickness"]
    filled, whole = [], dict(table)
    for key, value in values.items():
        part, name = key.split(".")
        if name not in parts[part]:
            whole[part] = parts[part] = parts[part] | {name: value}
            filled.append(key)
    return whole, tuple(filled)
