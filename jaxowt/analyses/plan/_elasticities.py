"""Elasticities: the gradient of a cost, as percent for each percent of a study's numbers."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxowt.probability._estimate import from_replicates
from jaxowt.study.schema._section import numbers_by_key
from jaxowt.study.schema._study import Study


class Elasticity(NamedTuple):
    """The change of the cost in percent, for a rise of one percent in a number of the study.

    Attributes:
        do_nothing: With no further action.
        optimal: Under the plan, which is held fixed.
        do_nothing_error: The standard error of the first.
        optimal_error: That of the second.
    """

    do_nothing: float
    optimal: float
    do_nothing_error: float
    optimal_error: float


def elasticity(log_derivatives: np.ndarray, costs: np.ndarray) -> Elasticity:
    """From replicates of x · d(cost)/dx, (replicates, 2), and the two costs."""
    estimates = log_derivatives / np.where(costs > 0, costs, np.inf)
    return Elasticity(*np.concatenate(from_replicates(estimates)).tolist())


def ranked_elasticities(
    study: Study, elasticities: Mapping[str, Elasticity]
) -> dict[str, Elasticity]:
    """Those that move the plan's cost, largest first, under a label.

    One percent of a logarithm means nothing, so those are given for the number behind it. A key
    `hotspots.*.` moves all hotspots together, and takes their mean logarithm.
    """
    numbers, rows = numbers_by_key(study), {}
    for key, each in elasticities.items():
        label, scale = key, 1.0
        name = key.removesuffix(".mean").removesuffix(".median").rsplit(".", 1)[-1]
        if name == "ln_c" or (name.startswith("log_a") and name != "log_a_std"):
            hotspots = range(len(study.hotspots) if ".*." in key else 1)
            values = [x for i in hotspots if (x := numbers.get(key.replace(".*.", f".{i}.")))]
            if values:
                label = f"{key} (per 1% of {'C' if name == 'ln_c' else 'a'})"
                scale = len(values) / sum(values) / (1 if name == "ln_c" else math.log(10))
        sizes = (scale, scale, abs(scale), abs(scale))
        rows[label] = Elasticity(*(x * size for x, size in zip(each, sizes, strict=True)))
    ranked = sorted(rows.items(), key=lambda row: -abs(row[1].optimal))
    return {label: each for label, each in ranked if each.optimal}
