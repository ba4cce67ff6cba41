"""Rows that bend a sensor on their own.

Where the training rows are thin, a network can fit one stop or one faulty hour as if the inputs
explained it. Held-out scores cannot show that, since no held-out row is there. The member that
held those rows out can: this is the deletion diagnostic of regression, by block.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float, Int

from jaxowt.sensors._calibration import noise_factor
from jaxowt.sensors.training._rows import TrainingRows

_SURPRISE = 3.0  # Standard deviations from what the rest of the record suggests.
_LEVERAGE = 0.25  # The share of that distance by which the other members followed the row.
_MOST = 0.05  # Of all rows.
_STEP = 0.25  # Of a feature, in standard deviations, to find its slope.
_SLOPE_ROWS = 512

Levels = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From `(rows, features)`, each member's load and its scatter, both `(members, rows)`."""


def _possible_change(levels: Levels, rows: TrainingRows) -> Callable[[np.ndarray], np.ndarray]:
    """From differences in the features, the square of the change in load that they can make.

    To judge by nine rows in ten, an input acts no more steeply than it does elsewhere, and no
    more than its whole effect there.
    """
    x = rows.features[:: -(-len(rows.features) // _SLOPE_ROWS)]
    other, here = np.roll(x, len(x) // 2, axis=0), levels(x)[0].mean(0)
    inputs, turning = len(rows.encoding.inputs), sum(rows.encoding.turning)
    owner = np.append(np.arange(inputs), np.arange(inputs - turning, inputs))
    parts = owner == np.arange(inputs)[:, None]  # A direction has two features.

    def change(moved: np.ndarray) -> float:
        return float(np.quantile(np.abs(levels(moved)[0].mean(0) - here), 0.9))

    slopes = np.array([change(x + step) / _STEP for step in _STEP * np.eye(x.shape[1])])
    whole = np.array([change(np.where(part, other, x)) for part in parts])
    return lambda steps: np.minimum((steps * slopes) ** 2 @ parts.T, whole**2).sum(1)


def influential_rows(
    levels: Levels,
    rows: TrainingRows,
    y: Float[np.ndarray, " rows"],
    aside: Int[np.ndarray, " aside"],
) -> Int[np.ndarray, " found"]:
    """The rows, beyond those already `aside`, that the members should not have learnt from.

    Such a row is far from the member that held it out, and has drawn the others towards it. An
    outlier among many rows draws nothing, and stays: it is part of the mean. So does a row whose
    inputs could explain it, such as the one storm: it passes all other blocks in some input, or
    differs from them in inputs that matter elsewhere.
    """
    x, folds, index = rows.features, rows.folds, np.arange(len(y))
    loads, scatter = levels(x)
    own, variance = loads[folds, index], scatter[folds, index] ** 2
    error, pull = y - own, (loads.sum(0) - own) / (len(loads) - 1) - own
    variance *= noise_factor(error, variance, np.zeros(len(y)))
    suspect = (error**2 > _SURPRISE**2 * variance) & (pull * error > _LEVERAGE * error**2)
    suspect[aside] = False
    if not suspect.any():
        return index[suspect]

    possible, ordinary, surprises = _possible_change(levels, rows), ~suspect, np.zeros(len(y))
    ordinary[aside] = False
    plain = slice(x.shape[1] - 2 * sum(rows.encoding.turning))  # A direction has no end to pass.
    for fold in np.unique(folds[suspect]):
        others, rest = x[ordinary & (folds != fold)], x[folds != fold, plain]
        low, high = rest.min(0), rest.max(0)
        for row in index[suspect & (folds == fold)]:
            if ((low <= x[row, plain]) & (x[row, plain] <= high)).all():
                explained = possible(others - x[row]).min(initial=np.inf)
                surprises[row] = abs(error[row]) / np.sqrt(variance[row] + explained)
    # The rest of an event goes with it, or the networks would learn the same from fewer rows.
    events = 2 * rows.blocks + (error > 0)
    found = index[(surprises > 0) & np.isin(events, events[surprises > _SURPRISE])]
    room = max(int(_MOST * len(y)) - len(aside), 0)
    return np.sort(found[np.argsort(-surprises[found])[:room]])
