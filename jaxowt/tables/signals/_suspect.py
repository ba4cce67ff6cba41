"""What makes a count meaningless: wild samples, and a column that is no signal."""

import re
from pathlib import PurePath

import numpy as np
from jaxtyping import Float, Int

_SAMPLE = 1 << 14
_FAR = 20  # In spans of the rest. Beyond this even a long run of samples is a logger's code.
_EQUIVALENT = re.compile(
    r"(?<![A-Z])DE[LM]s?(?![A-Za-z])|(?<![A-Z])[SLMRF]_?eq(?![a-z])|(?i:(?<![a-z])("
    r"dels?(?=$|\s*[\d(\[_.-]|\s+m\b|\s*m\s*=?\d)|damage[\W_]*eq|fatigue[\W_]*eq"
    r"|eq(v|uiv|uivalent)?[\W_]*(fatigue|load|range|moment|stress[\W_]*range|m\W?\d)"
    r"|(load|range|moment)s?[\W_]*eq(v|uiv|uivalent)?(?![a-z])))"
)


def wild_rows(signal: Float[np.ndarray, " rows"]) -> Int[np.ndarray, " wild"]:
    """The few samples that lie further from all the rest than the rest is wide.

    The rest grows outwards from the middle values. A real event leaves samples on its way up and
    down, so it is reached; a spike or a code is not.
    """
    known = len(signal) - np.count_nonzero(np.isnan(signal))
    sample = signal[:: len(signal) // _SAMPLE + 1]
    if known < 10 or np.isnan(sample).all():
        return np.empty(0, int)
    least, most = np.fmin.reduce(signal), np.fmax.reduce(signal)
    low, high = np.nanquantile(sample, [0.2, 0.8], method="nearest")
    while least < low - (span := high - low) or most > high + span:
        near = (signal >= low - span) & (signal <= high + span)
        ends = np.min(signal, where=near, initial=low), np.max(signal, where=near, initial=high)
        if ends == (low, high):
            rows = np.flatnonzero((signal < low) | (signal > high))
            distances = np.maximum(low - signal[rows], signal[rows] - high)
            few = len(rows) <= max(min(known // 5, 3), min(known // 20, 10), known // 200)
            if few or 0 < _FAR * span < distances.min():
                return rows
            nearest = signal[rows[distances.argmin()]]
            ends = min(low, nearest), max(high, nearest)
        low, high = ends
    return np.empty(0, int)


def names_equivalent_loads(column: str, source: str) -> bool:
    """Whether the column's name, or its file's, says that the cycles were counted already."""
    return bool(_EQUIVALENT.search(column) or _EQUIVALENT.search(PurePath(source).stem))
