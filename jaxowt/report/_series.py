"""Long signals in a small figure."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from jaxowt.report._figures import label
from jaxowt.tables import TimeAxis

_BANDS = 400


def draw_series(
    figure: Figure, time: TimeAxis | None, series: Sequence[tuple[str, Float[np.ndarray, " rows"]]]
) -> None:
    """A panel for each series. A stroke spans the values near its time, so gaps stay empty."""
    rows = len(series[0][1])
    along = np.arange(1.0, rows + 1) if time is None else time.seconds()
    known = ~np.isnan(along)
    start, span = np.nanmin(along), np.ptp(along[known])
    band = np.round((along[known] - start) / (span or 1.0) * _BANDS).astype(int)
    middles = start + span * np.arange(_BANDS + 1) / _BANDS
    panels = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    if time is None:
        panels[-1].set_xlabel("row")
    elif time.is_calendar:
        middles = time.values[time.ends()[0]] + (middles * 1e6).astype("timedelta64[us]")
        panels[-1].xaxis.set_major_locator(locator := AutoDateLocator())
        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))
        panels[-1].set_xlabel("UTC" if time.offsets else "")
    else:
        middles = middles + time.values[time.ends()[0]]
        panels[-1].set_xlabel("time (s)")
    for panel, (name, values) in zip(panels, series, strict=True):
        low, high = np.full((2, _BANDS + 1), np.nan)
        np.fmin.at(low, band, values[known])
        np.fmax.at(high, band, values[known])
        strokes = np.stack([low, high, np.full_like(low, np.nan)], axis=1).ravel()
        panel.plot(np.repeat(middles, 3), strokes, linewidth=1.2, solid_capstyle="round")
        panel.plot(middles[low == high], low[low == high], ".", color="C0", markersize=2)
        panel.set_title(label(name), loc="right", fontsize=9, pad=2)
