"""Matplotlib figures as inline SVG, in one style."""

import io
import warnings
from collections.abc import Callable

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

COLOURS = ("#1f6f9f", "#e08a1e", "#c2403a", "#3c8d5a", "#7a5ba6", "#6b7683")

_STYLE = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "jaxowt",  # The same result gives the same bytes.
    "text.usetex": False,
}


def label(text: str) -> str:
    """Users' text for a plot: short, and never read as a formula."""
    return (text if len(text) <= 48 else text[:47] + "…").replace("$", r"\$")


def svg(
    draw: Callable[[Figure], object], description: str, *, size: tuple[float, float] = (8.0, 3.2)
) -> Markup:
    """What `draw` puts on a figure of `size` inches, with a description for screen readers."""
    buffer = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # ty: ignore[invalid-argument-type]
        warnings.filterwarnings("ignore", "Glyph")  # The browser's fonts draw the text.
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", metadata=blank)
    text = buffer.getvalue()
    picture = Markup(text[text.index("<svg") :])
    return Markup('<figure role="img" aria-label="{}">{}</figure>').format(description, picture)
