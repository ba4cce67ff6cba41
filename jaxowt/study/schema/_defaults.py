"""What a design report does not give: each default with its source and its plausible range."""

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

THROUGH_THICKNESS = "design.thickness: failure is a crack through the wall (Hlaing, Eq 2.10)"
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
}
"""The curves that `pod = "NAME"` stands for."""


def with_joint_defaults(table: dict[str, Any]) -> tuple[dict[str, Any], tuple[str, ...]]:
    """A designed hotspot's table with its gaps filled, and the keys that were."""
    parts = {name: table.get(name, {}) for name in ("stress", "crack")}
    if not all(isinstance(part, dict) for part in (table["design"], *parts.values())):
        return table, ()
    values = {key: default.value for key, default in JOINT_DEFAULTS.items()}
    if parts["crack"].keys() >= {"critical_depth", "m"}:  # A whole table: its geometry is 1.
        del values["crack.geometry"]
    if "thickness" in table["design"]:
        values["crack.critical_depth"] = table["design"]["thickness"]
    filled = []
    for key, value in values.items():
        part, name = key.split(".")
        if name not in parts[part]:
            parts[part] = parts[part] | {name: value}
            filled.append(key)
    return table | parts, tuple(filled)
