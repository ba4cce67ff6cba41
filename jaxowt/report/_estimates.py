"""Estimates as text and as JSON."""

from typing import Any

import numpy as np

from jaxowt.probability._estimate import Estimate
from jaxowt.report._text import amount, with_error


def figure(estimate: Estimate) -> str:
    """An amount, with its error unless it is certain."""
    sampled = estimate.error > 1e-6 * abs(estimate.value)
    return with_error(*estimate) if sampled else amount(estimate.value)


def percent(estimate: Estimate, digits: int = 2) -> str:
    """The error is rounded up, so that no sampled figure looks exact."""
    value, error = 100 * float(estimate.value), 100 * float(estimate.error)
    spread = f" ± {np.ceil(error * 10**digits) / 10**digits:.{digits}f}" if error else ""
    return f"{value:.{digits}f}{spread}%"


def mean_and_error(estimate: Estimate) -> dict[str, Any]:
    return {"mean": estimate.value, "error": estimate.error}


def each_of(estimate: Estimate) -> list[Estimate]:
    return [Estimate(*pair) for pair in zip(*estimate, strict=True)]
