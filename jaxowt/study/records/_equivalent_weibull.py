"""The Weibull law that does what a histogram of stress ranges does, to a crack and by S-N."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq, least_squares
from scipy.special import gammainc, gammaincc, gammaln, logsumexp

from jaxowt.fatigue._sn import SNCurve

_FACTORS = np.array([1.0, 0.8, 1.25, 1.6, 2.0])  # On the stress, over its uncertainty.
_WEIGHTS = np.array([30.0, 1.0, 2.0, 2.0, 1.0])
_SHAPES = (0.05, 200.0)


class EquivalentWeibull(NamedTuple):
    cycles: float  # A year.
    shape: float
    scale: float  # MPa.
    misfit: float  # The largest relative error of the S-N damage at any of the factors.


def equivalent_weibull(
    ranges: Float[np.ndarray, " bins"],
    cycles: Float[np.ndarray, " bins"],
    m: float,
    curve: SNCurve | None,
) -> EquivalentWeibull:
    """Its sum of ranges to the power `m` is the histogram's, so Paris' law grows the same crack.

    Its two other freedoms go to the damage by a curve of two slopes, or else to the next two
    powers. It describes the damaging ranges, and its number of cycles is no count.
    """
    used = (ranges > 0) & (cycles > 0)
    ranges, cycles, orders = ranges[used], cycles[used], m + np.arange(3.0)
    moments = logsumexp(orders[:, None] * np.log(ranges), 1, b=cycles)

    def bend(log_shape: float) -> float:
        return np.diff(gammaln(1 + orders / np.exp(log_shape)) - moments, 2)[0]

    ends = np.log(_SHAPES)
    log_shape = ends[int(bend(ends[1]) > 0)]
    log_shape = brentq(bend, *ends) if bend(ends[0]) * bend(ends[1]) < 0 else log_shape
    x = np.array([log_shape, np.diff(moments - gammaln(1 + orders / np.exp(log_shape)))[0]])

    def log_cycles(x: np.ndarray) -> float:
        return moments[0] - m * x[1] - gammaln(1 + m / np.exp(x[0]))

    misfit = 0.0
    if curve is not None:
        lines = [(curve.m1, curve.log_a1), (curve.m2 or curve.m1, curve.log_a2 or curve.log_a1)]
        (m1, a1), (m2, a2) = np.array(lines, float) * [1, np.log(10)]
        knee = (
            np.exp((a2 - a1) / max(m2 - m1, 1e-9)) if curve.knee is None else np.asarray(curve.knee)
        )
        own = _FACTORS[:, None] * ranges
        true = np.log(np.where(own >= knee, own**m1 / np.exp(a1), own**m2 / np.exp(a2)) @ cycles)

        def errors(x: np.ndarray) -> np.ndarray:
            shape, scales = np.exp(x[0]), x[1] + np.log(_FACTORS)
            edge = np.exp(np.minimum(shape * (np.log(knee) - scales), 50))
            parts = [
                slope * scales
                - a
                + gammaln(1 + slope / shape)
                + np.log(share(1 + slope / shape, edge) + 1e-300)
                for slope, a, share in ((m1, a1, gammaincc), (m2, a2, gammainc))
            ]
            return log_cycles(x) + np.logaddexp(*parts) - true

        start, bounds = x, ([ends[0] - 1e-6, -np.inf], [ends[1] + 1e-6, np.inf])
        x = least_squares(
            lambda x: np.append(_WEIGHTS * errors(x), 1e-3 * (x - start)), x, bounds=bounds
        ).x
        misfit = float(np.abs(np.expm1(errors(x))).max())
    return EquivalentWeibull(*np.exp([log_cycles(x), *x]).tolist(), misfit)
