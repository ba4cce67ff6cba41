"""The S-N classes of DNV-RP-C203, April 2016 edition.

The numbers come from public transcriptions, not from the standard: check them against the edition
that governs your design. They are design curves, two standard deviations below the mean.
"""

from typing import NamedTuple

from jaxowt._errors import InputError, suggest
from jaxowt.fatigue._sn import SNCurve


class _Class(NamedTuple):
    m1: float
    log_a1_air: float
    log_a1_protected: float
    log_a2: float  # At a slope of 5, the same in air and with cathodic protection.
    thickness_exponent: float
    log_a_corroding: float  # At a single slope of 3.
    thickness_exponent_corroding: float


_CLASSES = {
    "B1": _Class(4.0, 15.117, 14.917, 17.146, 0.00, 12.436, 0.00),
    "B2": _Class(4.0, 14.885, 14.685, 16.856, 0.00, 12.262, 0.00),
    "C": _Class(3.0, 12.592, 12.192, 16.320, 0.05, 12.115, 0.15),
    "C1": _Class(3.0, 12.449, 12.049, 16.081, 0.10, 11.972, 0.15),
    "C2": _Class(3.0, 12.301, 11.901, 15.835, 0.15, 11.824, 0.15),
    "D": _Class(3.0, 12.164, 11.764, 15.606, 0.20, 11.687, 0.20),
    "E": _Class(3.0, 12.010, 11.610, 15.350, 0.20, 11.533, 0.20),
    "F": _Class(3.0, 11.855, 11.455, 15.091, 0.25, 11.378, 0.25),
    "F1": _Class(3.0, 11.699, 11.299, 14.832, 0.25, 11.222, 0.25),
    "F3": _Class(3.0, 11.546, 11.146, 14.576, 0.25, 11.068, 0.25),
    "G": _Class(3.0, 11.398, 10.998, 14.330, 0.25, 10.921, 0.25),
    "W1": _Class(3.0, 11.261, 10.861, 14.101, 0.25, 10.784, 0.25),
    "W2": _Class(3.0, 11.107, 10.707, 13.845, 0.25, 10.630, 0.25),
    "W3": _Class(3.0, 10.970, 10.570, 13.617, 0.25, 10.493, 0.25),
    "T": _Class(3.0, 12.480, 12.180, 16.130, 0.25, 12.030, 0.25),
}
_ENVIRONMENTS = ("air", "seawater_cp", "free_corrosion")


def dnv_curve(name: str, environment: str = "air") -> SNCurve:
    """The design S-N curve of a class of DNV-RP-C203 (2016), from public transcriptions.

    Args:
        name: B1, B2, C, C1, C2, D, E, F, F1, F3, G, W1, W2, W3 or T.
        environment: `"air"`, `"seawater_cp"` (cathodic protection) or `"free_corrosion"`.

    Returns:
        The curve at its reference thickness. `SNCurve.corrected` gives it for another.

    Raises:
        InputError: For an unknown class or environment.

    Example:
        >>> from jaxowt import fatigue
        >>> round(fatigue.dnv_curve("D").knee, 1)
        52.6
    """
    key = name.strip().upper()
    if key not in _CLASSES:
        raise InputError(f"{name[:40]!r} is not an S-N class. {suggest(name, _CLASSES)}")
    if environment not in _ENVIRONMENTS:
        hint = suggest(environment, _ENVIRONMENTS)
        raise InputError(f"{environment[:40]!r} is not an environment. {hint}")
    row, tubular = _CLASSES[key], key == "T"
    reference_thickness = 16.0 if tubular else 25.0
    if environment == "free_corrosion":
        return SNCurve(
            3.0,
            row.log_a_corroding,
            thickness_exponent=row.thickness_exponent_corroding,
            reference_thickness=reference_thickness,
        )
    if environment == "air":
        log_a1, knee_cycles = row.log_a1_air, 1e7
    else:
        log_a1, knee_cycles = row.log_a1_protected, 1.8e6 if tubular else 1e6
    knee = (10**log_a1 / knee_cycles) ** (1 / row.m1)
    return SNCurve(
        row.m1, log_a1, 5.0, row.log_a2, knee, row.thickness_exponent, reference_thickness
    )
