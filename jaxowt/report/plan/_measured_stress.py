"""A measured hotspot's part of a summary, of JSON and of a page."""

from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from jaxowt.analyses.plan._measured_stress import ObservedScale, ScaleDistribution, StressUpdate
from jaxowt.report._text import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary(update: StressUpdate, name: str) -> list[str]:
    """Lines for the terminal, about the hotspot called `name`."""
    others = [*map(_sentence, update.measurements), *(f"Warning: {w}" for w in update.warnings)]
    return [f"Measured stress of {name}. {_change(update)}", *(f"  {line}" for line in others)]


def content(update: StressUpdate) -> dict[str, Any]:
    """The hotspot's `stress` object."""

    def scale(each: ScaleDistribution) -> dict[str, float]:
        return {"mean": each.mean, "cov": each.cov, "q05": each.q05, "q95": each.q95}

    return {
        "prior": scale(update.prior),
        "updated": scale(update.updated),
        "measurements": [
            each._asdict() | {"errors": each.errors._asdict()} for each in update.measurements
        ],
        "warnings": update.warnings,
    }


def fragment(update: StressUpdate, name: str) -> Markup:
    """A section of the page, with the distribution before and after."""
    from jaxowt.report._figures import svg  # Only a page needs Matplotlib and Jinja.
    from jaxowt.report._html import render

    description = f"Stress scale of {name} before and after its measurements"
    figure = svg(lambda figure: _draw(figure, update), description, size=(8, 2.6))
    sentences = [_change(update), *map(_sentence, update.measurements)]
    return Markup(
        render("stress.html", name=name, update=update, sentences=sentences, figure=figure)
    )


def _change(update: StressUpdate) -> str:
    before, after = update.prior, update.updated
    return (
        f"The stress scale in use is {after.mean:.4g} MPa with a CoV of {after.cov:.2g}, "
        f"updated from {before.mean:.4g} and {before.cov:.2g}."
    )


def _span(years: float) -> str:
    units = (("years", 1.0), ("days", 365.25), ("hours", 8766.0), ("minutes", 525_960.0))
    unit, count = next((each for each in units if years * each[1] >= 2), units[-1])
    return f"{years * count:.3g} {unit}"


def _sentence(seen: ObservedScale) -> str:
    extent = [] if seen.cycles is None else [f"{amount(seen.cycles)} cycles"]
    extent += [] if seen.duration is None else [_span(seen.duration)]
    errors = ", ".join(f"{name} {cov:.2g}" for name, cov in seen.errors._asdict().items() if cov)
    source = f"{seen.source} ({' in '.join(extent)})" if extent else seen.source
    return f"{source} shows {seen.scale:.4g} MPa with a CoV of {seen.cov:.2g}: {errors}."


def _draw(figure: "Figure", update: StressUpdate) -> None:
    axes, shown = figure.subplots(), slice(49, -49)  # Within 3.6 standard deviations.
    for scale, colour, name in ((update.prior, "C5", "before"), (update.updated, "C0", "in use")):
        axes.plot(scale.quantiles[shown], scale.density[shown], color=colour, label=name)
        axes.fill_between(scale.quantiles[shown], scale.density[shown], color=colour, alpha=0.12)
    for index, seen in enumerate(update.measurements):
        axes.axvline(seen.scale, color="C1", linestyle="--", label=None if index else "measured")
    axes.set(xlabel="Weibull scale of the stress ranges, MPa", ylabel="Density", ylim=(0, None))
    axes.legend()
