"""The parts of `loads` that load cases and a section add, as text, JSON and figures."""

import math
from typing import TYPE_CHECKING, Any

from jaxowt.analyses.loads._result import CaseCoverage, ChannelLoads
from jaxowt.report._text import TextTable
from jaxowt.tables.cases._lifetime import LifetimeLoads
from jaxowt.tables.signals._section import SectionRing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxowt.probability._estimate import Estimate

_MOST_BARS = 40


def slope(m: float) -> str:
    return repr(m).removesuffix(".0")


def _by_slope(values: dict[float, Any]) -> dict[str, Any]:
    return {slope(m): value for m, value in values.items()}


def _number(value: float, digits: int) -> str:
    value = float(f"{value:.{digits}g}")
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.{digits}g}"


def _figure(estimate: "Estimate", digits: int = 3) -> str:
    error = "" if math.isnan(estimate.error) else f" ± {_number(estimate.error, 2)}"
    return _number(estimate.value, digits) + error


def lifetime_content(lifetime: LifetimeLoads) -> dict[str, Any]:
    figures = {"damage_per_year": lifetime.damage, "life_years": lifetime.life}
    return {
        "del": {slope(m): load.value for m, load in lifetime.equivalent_loads.items()},
        "del_error": {slope(m): load.error for m, load in lifetime.equivalent_loads.items()},
        **{key: each and each.value for key, each in figures.items()},
        **{f"{key}_error": each and each.error for key, each in figures.items()},
        "bins": [
            {
                "name": each.name,
                "wind_speed": each.wind_speed,
                "seeds": each.seeds,
                "hours": each.hours,
                "events": each.events,
                "del": _by_slope(each.equivalent_loads),
                "share": _by_slope(each.shares),
                "damage_share": each.damage_share,
            }
            for each in lifetime.bins
        ],
    }


def ring_content(ring: SectionRing) -> dict[str, Any]:
    return {
        **ring.section.tube._asdict(),
        "worst_angle": ring.angle,
        "angles": ring.angles,
        "del": _by_slope(ring.equivalent_loads),
        "damage": ring.damage,
    }


def cases_content(cases: CaseCoverage) -> dict[str, Any]:
    return {
        "table": cases.source,
        "hours": cases.hours,
        "left_out": cases.left_out,
        "years": cases.years,
    }


def lifetime_lines(channel: ChannelLoads) -> list[str]:
    if (lifetime := channel.lifetime) is None:
        return []
    unit = f" {channel.unit}" if channel.unit else ""
    loads = (f"{_figure(x, 4)}{unit} (m={slope(m)})" for m, x in lifetime.equivalent_loads.items())
    lines = [f"The lifetime DEL at 1 Hz is {', '.join(loads)}."]
    if lifetime.damage is not None and lifetime.life is not None:
        life, damage = _figure(lifetime.life), _figure(lifetime.damage)
        lines[:0] = [
            f"The fatigue life is {life} years.",
            f"A year does a Miner damage of {damage}, with no design fatigue factor.",
        ]
    return lines


def ring_lines(ring: SectionRing | None) -> list[str]:
    if ring is None:
        return []
    tube, count = ring.section.tube, len(ring.angles)
    which = f"The worst of {count} positions" if count > 1 else "The position"
    return [
        f"{which} is {ring.angle:g}° from the x axis towards y, on a tube of {tube.diameter:g} by "
        f"{tube.thickness:g} mm with a stress concentration factor of {tube.scf:.4g}."
    ]


def coverage_line(cases: CaseCoverage) -> str:
    return (
        f"The cases cover {cases.hours:,.0f} of a year's 8,766 hours, and leave out "
        f"{cases.left_out:.1%}. A figure after ± is one standard error, from the seeds alone."
    )


def _shares(lifetime: LifetimeLoads) -> dict[str, list[float]]:
    """On the S-N curve, or else for each slope."""
    if lifetime.damage is not None:
        return {"Damage": [each.damage_share or 0.0 for each in lifetime.bins]}
    slopes = lifetime.equivalent_loads
    return {f"Damage m={slope(m)}": [each.shares[m] for each in lifetime.bins] for m in slopes}


def bin_table(lifetime: LifetimeLoads) -> TextTable:
    shares = _shares(lifetime)
    header = ["Bin", "Seeds", "A year", *(f"DEL m={slope(m)}" for m in lifetime.equivalent_loads)]
    return [*header, *shares], [
        [
            each.name,
            f"{each.seeds:,}",
            f"{_number(each.events, 4)} times" if each.events else f"{each.hours:,.1f} h",
            *(
                "" if each.events or math.isnan(load) else _number(load, 4)
                for load in each.equivalent_loads.values()
            ),
            *(f"{values[n]:.1%}" for values in shares.values()),
        ]
        for n, each in enumerate(lifetime.bins)
    ]


def draw_bins(figure: "Figure", lifetime: LifetimeLoads) -> None:
    from jaxowt.report._figures import label

    shares, axes = _shares(lifetime), figure.subplots()
    first = next(iter(shares.values()))
    shown = sorted(sorted(range(len(first)), key=lambda n: -first[n])[:_MOST_BARS])
    width = 0.8 / len(shares)
    for k, (name, values) in enumerate(shares.items()):
        places = [n - 0.4 + (k + 0.5) * width for n in range(len(shown))]
        axes.bar(places, [100 * values[n] for n in shown], width, label=name.partition(" ")[2])
    names = [label(lifetime.bins[n].name) for n in shown]
    axes.set_xticks(range(len(shown)), names, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_ylabel("share of the damage (%)")
    axes.grid(axis="x", visible=False)
    if len(shown) < len(first):
        axes.set_xlabel(f"the {len(shown)} bins that do the most")
    if lifetime.damage is None:
        axes.legend()


def draw_ring(figure: "Figure", ring: SectionRing) -> None:
    axes = figure.subplots()
    for m, loads in ring.equivalent_loads.items():
        axes.plot([*ring.angles, 360], [*loads, loads[0]], marker=".", label=f"m = {slope(m)}")
    axes.axvline(ring.angle, color="C2", linestyle="--", label=f"worst, {ring.angle:g}°")
    axes.set(xlabel="angle from the x axis towards y (degrees)", ylabel="DEL (MPa)")
    axes.set(xticks=range(0, 361, 45), ylim=(0, None))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
