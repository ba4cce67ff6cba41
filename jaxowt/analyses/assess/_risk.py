"""From tables of when hotspots fail to their own and their structure's probabilities."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Float

from jaxowt._kernels import kernel
from jaxowt.analyses.assess._course import FailureTable
from jaxowt.analyses.assess._result import FailureCurves
from jaxowt.belief._factors import CommonFactors
from jaxowt.belief._structures import Structure, added_hazard
from jaxowt.probability._estimate import Estimate

ByNode = Float[np.ndarray, "sets nodes"]

_added_hazard = kernel(added_hazard)
_TINY = 1e-300


def _ratio(top: np.ndarray, bottom: np.ndarray) -> Estimate:
    """Of two sums over independent sets, which lie along the first axis."""
    total, sets = np.maximum(bottom.sum(0), _TINY), len(top)
    value = top.sum(0) / total
    return Estimate(
        value, np.sqrt(((top - value * bottom) ** 2).sum(0) * sets / (sets - 1)) / total
    )


def own_curves(ends: Float[np.ndarray, "sets ends"]) -> FailureCurves:
    alive = np.cumsum(ends[:, ::-1], 1)[:, ::-1]
    annual = _ratio(ends[:, :-1], alive[:, :-1])
    return FailureCurves(annual, _ratio(np.cumsum(ends[:, :-1], 1), alive[:, :1]))


def normalised(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max(-1, keepdims=True))
    return weights / weights.sum(-1, keepdims=True)


def log_evidence(table: FailureTable) -> ByNode:
    return np.log(np.maximum(table.sum(2), _TINY))


def structure_priors(factors: CommonFactors, logs: Sequence[ByNode]) -> list[ByNode]:
    """ln of each structure's nodes' probability, given the log evidence of all other structures."""
    joint = np.asarray(factors.joint, float)
    link = joint / joint.sum(1, keepdims=True)
    upward = [np.log(np.maximum(normalised(each) @ link.T, _TINY)) for each in logs]
    farm = np.log(joint.sum(1)) + sum(upward)
    return [np.log(np.maximum(normalised(farm - own) @ link, _TINY)) for own in upward]


def structure_risk(
    structure: Structure, log_prior: ByNode, tables: Sequence[FailureTable], step: int
) -> tuple[Estimate, Estimate, np.ndarray]:
    """Its annual and accumulated probability, and each hotspot's of failure by the step's two ends.

    A frame meets its load anew each year, so its first two figures are both the step's own.
    """
    nodes = normalised(log_prior + sum(map(log_evidence, tables)))
    failed = np.stack(
        [
            [
                np.broadcast_to(x[..., :end].sum(2) / np.maximum(x.sum(2), _TINY), nodes.shape)
                for end in (step, step + 1)
            ]
            for x in tables
        ]
    )
    added = np.asarray(_added_hazard(structure, jax.device_put(failed.reshape(len(tables), -1))))
    before, after = (added.reshape(2, *nodes.shape) * nodes).sum(2) + float(structure.hazard[0])
    ones, means = np.ones_like(after), (failed * nodes).sum(3).mean(2)
    if structure.yearly:
        return _ratio(after, ones), _ratio(after, ones), means
    return _ratio(np.maximum(after - before, 0.0), 1 - before), _ratio(after, ones), means
