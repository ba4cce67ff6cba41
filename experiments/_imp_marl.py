"""IMP-MARL's published tables and figures, and its step written out in plain NumPy."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxowt.belief import MarkovChain
from jaxowt.planning.agents import Component

TABLES = "data/imp-marl/Dr3031_H08.npz"


class Published(NamedTuple):
    needed: int
    do_nothing: float
    heuristic: float
    learner: float  # The best one, read off the paper's plots.


PUBLISHED = {
    3: Published(2, 35.2518, 12.548, 9.7),
    5: Published(4, 108.698, 25.170, 20.4),
    10: Published(9, 404.547, 63.702, 50.9),
    50: Published(48, 1991.12, 268.066, 212.5),
    100: Published(95, 1770.14, 262.437, 220.6),
}


def published_component(path: Path) -> Component:
    with np.load(path) as tables:
        transition, likelihood = tables["P"], tables["O"][1:2]
    chain = MarkovChain.from_matrices(transition[2, 0, 0], transition[0], likelihood, years=30)
    return Component.from_chain(chain)


def _system_failure(failed: np.ndarray, needed: int) -> float:
    counts = np.ones(1)
    for chance in failed:
        counts = np.convolve(counts, [1 - chance, chance])
    return counts[len(failed) - needed + 1 :].sum()


def numpy_episode(
    component: Component,
    needed: int,
    actions: np.ndarray,
    uniforms: np.ndarray,
    *,
    campaign: bool = False,
) -> np.ndarray:
    """Each year's discounted cost, for (years, components) actions and uniform numbers."""
    new, detection = component.start[:, 0], component.detection
    beliefs, ages = np.tile(new, (actions.shape[1], 1)), np.zeros(actions.shape[1], int)
    costs = []
    for year, (action, uniform) in enumerate(zip(actions, uniforms, strict=True)):
        before = _system_failure(beliefs[:, -1], needed)
        beliefs = (beliefs[:, None] @ component.transition[ages, 0])[:, 0]
        beliefs[action == 2] = new
        ages = np.where(action == 2, 0, ages + 1)
        after = _system_failure(beliefs[:, -1], needed)
        for index in np.flatnonzero(action == 1):
            found = uniform[index] < beliefs[index] @ detection
            beliefs[index] *= detection if found else 1 - detection
            beliefs[index] /= beliefs[index].sum()
        work = (0.2 if campaign else 1) * np.sum(action == 1) + 20 * np.sum(action == 2)
        risk = after - before if after >= before else after
        costs.append(0.95**year * (work + 5 * campaign * action.any() + 1e4 * risk))
    return np.array(costs)
