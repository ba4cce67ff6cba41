"""The plots of the sensor reports. Their size does not grow with the number of rows."""

import functools
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from jaxowt.analyses.sensor._sensor import SensorResult
from jaxowt.report._figures import COLOURS, label, svg
from jaxowt.sensors._comparisons import OUT_OF_DOMAIN_LIMIT, FleetRanking
from jaxowt.sensors._scores import LEVELS

_POINTS = 1500
_NO_INTERVAL = ("deterministic", "histogram")
_BINS = 240
_BLUE, _ORANGE, _RED, _GREEN, _, _GREY = COLOURS


class Panel(NamedTuple):
    title: str
    figure: Markup
    caption: str


def _agreement(result: SensorResult, figure: Figure) -> None:
    parity, calibration = figure.subplots(1, 2)
    measured, mean = np.asarray(result.measured), np.asarray(result.prediction.mean)
    rows = np.flatnonzero(np.isfinite(measured + mean))
    rows = rows[:: -(-len(rows) // _POINTS)]
    outside = np.asarray(result.prediction.out_of_domain)[rows]
    for part, colour, name in ((rows[~outside], _BLUE, "in"), (rows[outside], _RED, "out of")):
        if len(part):
            style = {"color": colour, "markersize": 3, "alpha": 0.5, "markeredgewidth": 0}
            parity.plot(measured[part], mean[part], "o", label=f"{name} domain", **style)
    ends = [measured[rows].min(), measured[rows].max()]
    parity.plot(ends, ends, color=_GREY, linewidth=1)
    parity.set(xlabel=f"Measured {label(result.sensor.target)}", ylabel="Predicted mean")
    parity.locator_params(nbins=5)
    if outside.any():
        parity.legend(markerscale=2)
    if result.scores is None or result.sensor.kind in _NO_INTERVAL:
        calibration.remove()
        return
    calibration.plot([0, 1], [0, 1], color=_GREY, linewidth=1)
    calibration.plot(LEVELS, result.scores.coverage, "o-", markersize=4)
    calibration.set(xlabel="Interval", ylabel="Measured rows inside it")
    for axis in (calibration.xaxis, calibration.yaxis):
        axis.set_major_formatter(PercentFormatter(1))


def _history(result: SensorResult, figure: Figure) -> None:
    prediction, time = result.prediction, result.time
    known = np.isfinite(prediction.mean)
    if time is None or not (known & ~np.isnan(time)).any():
        time = np.arange(1, len(known) + 1)
    known &= ~np.isnan(time)
    first = time[known].min()
    span, count = time[known].max() - first, min(_BINS, int(known.sum()))
    bins = np.zeros(known.sum(), int) if span == 0 * span else (time[known] - first) / span * count
    bins = np.minimum(bins.astype(int), count - 1)
    centres = first + span * ((np.arange(count) + 0.5) / count)

    def binned(values: object) -> np.ndarray:
        values = np.asarray(values)[known]
        there = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(bins, np.where(there, values, 0), count) / np.bincount(
                bins, there, count
            )

    trained = result.trained_rows is not None
    axes = figure.subplots(2 if trained else 3, sharex=True, height_ratios=[3, 2, 1][: 3 - trained])
    line = {"marker": ".", "markersize": 2, "linewidth": 1}
    axes[0].plot(centres, binned(prediction.mean), color=_BLUE, label="predicted", **line)
    if result.sensor.kind not in _NO_INTERVAL:
        band = binned(prediction.q05), binned(prediction.q95)
        axes[0].fill_between(centres, *band, alpha=0.2, linewidth=0, label="90% interval of a row")
    if result.measured is not None:
        axes[0].plot(centres, binned(result.measured), "k.", markersize=2.5, label="measured")
    axes[1].plot(centres, binned(prediction.aleatory_std), color=_GREEN, label="aleatory", **line)
    axes[1].plot(
        centres, binned(prediction.epistemic_std), color=_ORANGE, label="epistemic", **line
    )
    for axis, name in zip(axes, (label(result.sensor.target), "Standard deviation"), strict=False):
        axis.set_ylabel(name if len(name) < 28 else "Target")
        axis.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97), borderaxespad=0)
    axes[1].set_ylim(bottom=0)
    if not trained:
        axes[2].plot(centres, binned(prediction.out_of_domain), color=_RED, **line)
        axes[2].set(ylabel="Out of\ndomain", ylim=(-0.05, 1.05))
        axes[2].yaxis.set_major_formatter(PercentFormatter(1))
    if time.dtype.kind == "M":
        axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    else:
        axes[-1].set_xlabel("Time (s)" if time is result.time else "Row")


def _learning(result: SensorResult, figure: Figure) -> None:
    axis = figure.subplots()
    names = ("bumps along inputs", "bumps in any direction", "smooth")[-len(result.curves) :]
    for name, curve in zip(names, result.curves, strict=True):
        best = [int(np.argmin(curve))]
        axis.plot(np.arange(1, len(curve) + 1), curve, "o-", markevery=best, label=name)
    lowest = [min(curve) for curve in result.curves]
    axis.set(xlabel="Round of 100 steps", ylabel="Held-out score")
    axis.set_ylim(0.97 * min(lowest), 1.4 * max(lowest))
    axis.legend()


def sections(result: SensorResult) -> list[Panel]:
    def section(title: str, draw: functools.partial, height: float, caption: str) -> Panel:
        return Panel(title, svg(draw, title, size=(8.0, height)), caption)

    found = []
    if result.scores is not None:
        caption = "On the grey lines the means are exact and the intervals as wide as they claim."
        if result.trained_rows is not None:
            caption += (
                " Each row is predicted by networks that did not learn from it. The intervals were"
                " fitted to these rows, so only new ones test them."
            )
        found.append(
            section("Parity and calibration", functools.partial(_agreement, result), 3.6, caption)
        )
    if result.missing < np.size(result.prediction.mean):
        caption = (
            f"Means over up to {_BINS} equal periods. More training rows lower the epistemic part;"
            " only better inputs lower the aleatory part."
        )
        found.append(
            section("Uncertainty over time", functools.partial(_history, result), 5.2, caption)
        )
    if result.curves:
        caption = "Each design of network is kept as it was at its dot."
        found.append(section("Training", functools.partial(_learning, result), 2.6, caption))
    return found


def fleet_section(ranking: FleetRanking) -> Panel:
    def draw(figure: Figure) -> None:
        axis = figure.subplots()
        doubtful = bool(np.isfinite(ranking.turbines[0].epistemic_cov))
        for rank, fit in enumerate(ranking.turbines):
            point = (fit.distance, fit.epistemic_cov if doubtful else fit.out_of_domain)
            axis.plot(*point, "o", color=_RED if fit.name == ranking.next_gauge else _BLUE)
            if rank == 0 or (rank < 8 and fit.out_of_domain > OUT_OF_DOMAIN_LIMIT):
                axis.annotate(label(fit.name), point, xytext=(5, 3), textcoords="offset points")
        axis.set_xlabel("Mean distance from the training rows (standard deviations)")
        axis.set_ylabel("Epistemic CoV" if doubtful else "Out of domain")
        axis.yaxis.set_major_formatter(PercentFormatter(1))
        axis.margins(0.1)

    caption = (
        "Turbines rank by the product of the two. A difference that leaves no trace in the inputs"
        " cannot be seen; a tower accelerometer is the input that shows a softer foundation."
    )
    title = "Where the sensor carries over"
    return Panel(title, svg(draw, title), caption)
