"""A designed hotspot's part of a plan's summary, JSON and page."""

from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from jaxowt.analyses.plan._design import DesignResult, UpdatedDesign
from jaxowt.report._text import chance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "initial_depth.mean": "mean initial depth {:.3g} mm",
    "ln_c.mean": "mean ln C {:.2f}",
    "ln_c.std": "std of ln C {:.2f}",
}
_SPEEDS = {
    "sn_damage": "The crack's speed follows the S-N damage at each life's stress.",
    "paris": "The crack's speed goes as the stress to the power m, whatever the curve's slopes.",
}


def summary(design: DesignResult, name: str) -> list[str]:
    """Lines for the terminal, about the hotspot called `name`."""
    first, *others = _sentences(design)
    warnings = [f"Warning: {warning}" for warning in design.warnings]
    return [f"Design of {name}. {first}", *(f"  {line}" for line in others + warnings)]


def content(design: DesignResult) -> dict[str, Any]:
    """The hotspot's `design` object."""
    updated = None
    if design.updated is not None:
        misfit, error = design.updated.misfit or (None, None)
        updated = _curves(design.updated) | {"misfit": misfit, "misfit_error": error}
    return {
        "stress_scale": design.stress_scale,
        "allowed_stress_scale": design.allowed_stress_scale,
        **_curves(design),
        "crack_speed": design.crack_speed,
        "calibration": None if design.calibration is None else design.calibration._asdict(),
        "updated": updated,
        "warnings": design.warnings,
    }


def _curves(curves: DesignResult | UpdatedDesign) -> dict[str, Any]:
    return {
        "failure_probability": curves.failure_probability,
        "reliability_index": curves.reliability_index,
        "crack_failure_probability": curves.crack_failure_probability.value,
        "crack_failure_probability_error": curves.crack_failure_probability.error,
    }


def fragment(design: DesignResult, name: str) -> Markup:
    """A section of the page, with the plot of the fit."""
    from jaxowt.report._figures import svg  # Only a page needs Matplotlib and Jinja.
    from jaxowt.report._html import render

    description = f"Reliability index of {name} by its S-N curve and by its crack model"
    figure = svg(lambda figure: _draw(figure, design), description)
    return Markup(
        render("design.html", name=name, design=design, sentences=_sentences(design), figure=figure)
    )


def _sentences(design: DesignResult) -> list[str]:
    allowed = design.allowed_stress_scale
    origin = "as given"
    if allowed == design.stress_scale:
        origin = "solved from the fatigue life"
    elif allowed is not None:
        origin = f"as given; the fatigue life allows {allowed:.4g}"
    sentences = [
        f"The design's stress scale is {design.stress_scale:.4g} MPa, {origin}.",
        f"By the S-N curve it fails by year {len(design.failure_probability)} with probability "
        f"{_last(design)}.",
    ]
    if (fit := design.calibration) is None:
        sentences.append(f"The crack model is as given, not calibrated: {_last_crack(design)}.")
    else:
        values = ", ".join(_LABELS[key].format(value) for key, value in fit.parameters.items())
        sentences += [
            f"Calibrated crack: {values}.",
            f"Its index is within {max(fit.misfit, 0.01):.2f} of the S-N one from year "
            f"{fit.first_age:g} on.",
        ]
    sentences.append(_SPEEDS[design.crack_speed])
    if (updated := design.updated) is not None:
        sentences.append(
            f"At the measured stress the S-N curve gives {_last(updated)}, and the crack model "
            f"{_last_crack(updated)}."
        )
    return sentences


def _last(curves: DesignResult | UpdatedDesign) -> str:
    return f"{chance(curves.failure_probability[-1])} (index {curves.reliability_index[-1]:.2f})"


def _last_crack(curves: DesignResult | UpdatedDesign) -> str:
    value, error = curves.crack_failure_probability
    return chance(value[-1], error[-1])


def _draw(figure: "Figure", design: DesignResult) -> None:
    years = np.arange(1, len(design.reliability_index) + 1)
    indices, gaps = figure.subplots(1, 2, sharex=True, width_ratios=(3, 2))
    gaps.axhline(0, color="0.5", linewidth=1)
    shown: list[tuple[DesignResult | UpdatedDesign, str, str]] = [(design, "C0", "design stress")]
    if design.updated is not None:
        shown.append((design.updated, "C1", "measured stress"))
    for curves, colour, name in shown:
        index, error = curves.crack_reliability_index
        dots = {"fmt": "o", "markersize": 3, "linewidth": 1, "color": colour}
        indices.plot(years, curves.reliability_index, color=colour, label=f"S-N curve, {name}")
        indices.errorbar(years, index, error, label=f"Crack model, {name}", **dots)
        gaps.errorbar(years, index - curves.reliability_index, error, **dots)
    reach = max(0.1, *np.abs(gaps.get_ylim()))
    gaps.set(xlabel="Year", ylabel="Crack index − S-N index", ylim=(-reach, reach))
    indices.set(xlabel="Year", ylabel="Reliability index")
    indices.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    if design.calibration is not None:
        for axes in (indices, gaps):
            span = (design.calibration.first_age, years[-1])
            axes.axvspan(*span, color="C0", alpha=0.06, linewidth=0, label="Years fitted")
    indices.legend()
