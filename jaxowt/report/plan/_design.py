"""A designed hotspot's part of a plan's summary, JSON and page."""

from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup
from scipy.special import ndtri

from jaxowt.analyses.plan._design import DesignResult
from jaxowt.report._text import chance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "initial_depth.mean": "mean initial depth {:.3g} mm",
    "ln_c.mean": "mean ln C {:.2f}",
    "ln_c.std": "std of ln C {:.2f}",
}


def summary(design: DesignResult, name: str) -> list[str]:
    """Lines for the terminal, about the hotspot called `name`."""
    first, *others = _sentences(design)
    warnings = [f"Warning: {warning}" for warning in design.warnings]
    return [f"Design of {name}. {first}", *(f"  {line}" for line in others + warnings)]


def content(design: DesignResult) -> dict[str, Any]:
    """The hotspot's `design` object."""
    return {
        "stress_scale": design.stress_scale,
        "allowed_stress_scale": design.allowed_stress_scale,
        "failure_probability": design.failure_probability,
        "reliability_index": design.reliability_index,
        "crack_failure_probability": design.crack_failure_probability.value,
        "crack_failure_probability_error": design.crack_failure_probability.error,
        "calibration": None if design.calibration is None else design.calibration._asdict(),
        "warnings": design.warnings,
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
        f"The stress scale is {design.stress_scale:.4g} MPa, {origin}.",
        f"By the S-N curve it fails by year {len(design.failure_probability)} with probability "
        f"{chance(design.failure_probability[-1])} (index {design.reliability_index[-1]:.2f}).",
    ]
    if (fit := design.calibration) is None:
        value, error = design.crack_failure_probability
        given = f"The crack model is as given, not calibrated: {chance(value[-1], error[-1])}."
        return [*sentences, given]
    values = ", ".join(_LABELS[key].format(value) for key, value in fit.parameters.items())
    return [
        *sentences,
        f"Calibrated crack: {values}.",
        f"Its index is within {max(fit.misfit, 0.01):.2f} of the S-N one from year "
        f"{fit.first_age:g} on.",
    ]


def _draw(figure: "Figure", design: DesignResult) -> None:
    years = np.arange(1, len(design.reliability_index) + 1)
    value, error = (np.asarray(x, float) for x in design.crack_failure_probability)
    resolved = np.minimum(value, 1 - value) > 2 * error  # Too few lives say nothing of the rest.
    index = -ndtri(value[resolved])
    index_error = error[resolved] * np.sqrt(2 * np.pi) * np.exp(index**2 / 2)
    curves, gaps = figure.subplots(1, 2, sharex=True, width_ratios=(3, 2))
    curves.plot(years, design.reliability_index, label="S-N curve and Miner's rule")
    dots = {"fmt": "o", "markersize": 3, "linewidth": 1, "color": "C1"}
    curves.errorbar(years[resolved], index, index_error, label="Crack model", **dots)
    gaps.axhline(0, color="C0")
    gaps.errorbar(years[resolved], index - design.reliability_index[resolved], index_error, **dots)
    reach = max(0.1, *np.abs(gaps.get_ylim()))
    gaps.set(xlabel="Year", ylabel="Crack index − S-N index", ylim=(-reach, reach))
    curves.set(xlabel="Year", ylabel="Reliability index")
    curves.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    if design.calibration is not None:
        for axes in (curves, gaps):
            span = (design.calibration.first_age, years[-1])
            axes.axvspan(*span, color="C0", alpha=0.06, linewidth=0, label="Years fitted")
    curves.legend()
