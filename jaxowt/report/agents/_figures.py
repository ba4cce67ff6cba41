"""The figures of the agents' report."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxowt.analyses.agents._result import AgentCase
from jaxowt.report._figures import label


def draw_work(case: AgentCase, names: list[str], figure: Figure) -> None:
    years, agents, _ = case.shares.shape
    titles = ("Inspections", "Repairs", "New sensors")[: 2 + (case.environment.actions > 3)]
    panels = figure.subplots(1, len(titles), sharey=True)
    for axes, title, share in zip(panels, titles, case.shares.T, strict=False):
        extent = 0.5, years + 0.5, agents + 0.5, 0.5
        mesh = axes.pcolormesh(
            np.linspace(*extent[:2], years + 1),
            np.linspace(0.5, agents + 0.5, agents + 1),
            100 * share,
            cmap="Blues",
            vmin=0,
            vmax=max(100 * share.max(), 1),
        )
        axes.set(title=title, xlabel="Year of service", ylim=extent[2:])
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        bar = figure.colorbar(mesh, ax=axes, location="bottom", label="% of episodes")
        if bar.solids is not None:
            bar.solids.set_rasterized(False)
    if agents <= 16:
        panels[0].set_yticks(range(1, agents + 1), [label(name) for name in names])


def draw_curves(case: AgentCase, words: dict[str, str], figure: Figure) -> None:
    risk, learning = figure.subplots(1, 2)
    years = np.arange(1, case.system.shape[1] + 1)
    risk.fill_between(years, *np.quantile(case.system, [0.05, 0.95], 0), alpha=0.2, label="5–95%")
    risk.plot(years, case.system.mean(0), label="Mean")
    risk.set(xlabel="Year of service", ylabel="Failure probability of the structure")
    risk.legend()
    curves = {n: each.curve for n, each in case.strategies.items() if each.curve is not None}
    for name, curve in curves.items():
        learning.plot(np.arange(1, len(curve) + 1), curve, label=words[name])
    learning.set(xlabel="Round of training", ylabel="Mean cost, with exploration")
    learning.legend() if curves else learning.remove()
