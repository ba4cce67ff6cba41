"""Cycles, equivalent loads and damage, as text, JSON, a page and CSV columns."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxowt.analyses.loads._result import ChannelLoads, LoadsResult
from jaxowt.report import _lifetime
from jaxowt.report._lifetime import slope
from jaxowt.report._text import table
from jaxowt.tables.signals._time_steps import counted, spoken
from jaxowt.tables.signals._totals import LoadTotals, WindowLoads

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HISTOGRAM_TITLE = "jaxowt range histogram format 1"
TOTALS_TITLE = "jaxowt equivalent loads format 1"
_RESIDUES = {"half": "as half cycles", "repeat": "closed by repetition", "drop": "left out"}
_LISTED, _BINS = 20, 40


def _figures(totals: LoadTotals) -> dict[str, Any]:
    return {
        "name": totals.name,
        "cycles": totals.cycles,
        "del": {slope(m): load for m, load in totals.equivalent_loads.items()},
        "neq": totals.neq,
        "duration_seconds": totals.duration,
        "largest_range": totals.largest_range,
        "gaps": totals.gaps,
        **({} if totals.damage is None else {"damage": totals.damage}),
    }


def _channel_content(channel: ChannelLoads) -> dict[str, Any]:
    totals, fit = channel.totals, channel.weibull
    damage = {"damage_per_year": channel.yearly(totals.damage)}
    return {
        **_figures(totals),
        **({} if totals.damage is None else damage),
        "unit": channel.unit,
        "missing": totals.missing,
        "cycles_per_year": channel.yearly(totals.cycles),
        "histogram": {"edges": channel.edges, "cycles": channel.histogram},
        "weibull": fit
        and {
            "shape": fit.shape,
            "scale": fit.scale,
            "del_ratio": {slope(m): ratio for m, ratio in fit.load_ratios.items()},
        },
        "lifetime": channel.lifetime and _lifetime.lifetime_content(channel.lifetime),
        "section": channel.ring and _lifetime.ring_content(channel.ring),
    }


def content(result: LoadsResult) -> dict[str, Any]:
    files = [
        {
            "file": file.source,
            "channels": [{**_figures(each), "missing": each.missing} for each in file.channels],
            "windows": [{"start": w.start, **_figures(w.totals)} for w in file.windows],
        }
        for file in result.files
    ]
    return {
        "channels": [_channel_content(channel) for channel in result.channels],
        "cases": result.cases and _lifetime.cases_content(result.cases),
        "residue": result.residue,
        "files": files,
        "notes": result.notes,
        "warnings": result.warnings,
    }


def histogram_columns(result: LoadsResult) -> dict[str, list]:
    """A row for each bin of each channel. `duration_s` is that of the whole record."""
    rows = [
        (c.totals.name, c.unit, low, high, (low + high) / 2, cycles, c.totals.duration or np.nan)
        for c in result.channels
        for low, high, cycles in zip(c.edges, c.edges[1:], c.histogram, strict=False)
    ]
    names = ("channel", "unit", "range_low", "range_high", "range", "cycles", "duration_s")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def totals_columns(result: LoadsResult) -> dict[str, list]:
    """A row for each channel of each window, or of each file if there are no windows."""
    rows, units = [], {each.totals.name: each.unit for each in result.channels}
    bins = [f"cycles_{low:g}_to_{high:g}" for low, high in itertools.pairwise(result.window_edges)]
    for file in result.files:
        parts = [(w.start, w.totals, w.histogram) for w in file.windows]
        for start, totals, counts in (
            parts if result.window else [(None, t, ()) for t in file.channels]
        ):
            row = {"file": file.source, **({} if start is None else {"start_time": start})}
            row |= {"channel": totals.name, "duration_s": totals.duration, "gaps": totals.gaps}
            row |= {"cycles": totals.cycles, "neq": totals.neq}
            row |= {f"del_m{slope(m)}": load for m, load in totals.equivalent_loads.items()}
            row |= dict(zip(bins, counts, strict=True))
            row |= {} if totals.damage is None else {"damage": totals.damage}
            rows.append(row if start is None else row | {"unit": units[totals.name] or ""})
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ["file"])}


def _table(labels: list[str], rows: list[tuple[list[str], LoadTotals]]) -> list[list[str]]:
    """The header, then a row for each total."""
    first = rows[0][1]
    header = [*labels, *(f"DEL m={slope(m)}" for m in first.equivalent_loads)]
    header += ["Neq", "Cycles", "Largest", "Duration", *["Damage"] * (first.damage is not None)]
    return [header] + [
        [
            *cells,
            *(f"{load:.6g}" for load in totals.equivalent_loads.values()),
            f"{totals.neq:.9g}",
            f"{totals.cycles:,.{int(totals.cycles < 1e6)}f}".removesuffix(".0"),
            f"{totals.largest_range:.6g}",
            "" if totals.duration is None else spoken(totals.duration),
            *([] if totals.damage is None else [f"{totals.damage:.3e}"]),
        ]
        for cells, totals in rows
    ]


def _overall(result: LoadsResult) -> list[list[str]]:
    rows = [([c.totals.name, c.unit or ""], c.totals) for c in result.channels]
    lines = _table(["Channel", "Unit"], rows)
    if (cases := result.cases) is not None:
        for line in lines[1:]:
            line[lines[0].index("Duration")] = f"{cases.years:g} year{'s' * (cases.years != 1)}"
    return lines


def _parts(result: LoadsResult) -> tuple[list[list[str]], int] | None:
    """The table of windows or files, and how many of its columns are labels."""
    several_files = len(result.files) > 1
    if result.cases is not None and not result.cases.from_signals:
        return None
    if result.window:
        rows = [
            ([*[file.source] * several_files, _start(w), w.totals.name], w.totals)
            for file in result.files
            for w in file.windows
        ]
        return (
            (_table([*["File"] * several_files, "Window", "Channel"], rows), 2 + several_files)
            if rows
            else None
        )
    rows = [([file.source, each.name], each) for file in result.files for each in file.channels]
    return (_table(["File", "Channel"], rows), 2) if several_files else None


def _start(window: WindowLoads) -> str:
    return window.start if isinstance(window.start, str) else f"{window.start:g} s"


def _findings(channel: ChannelLoads) -> list[str]:
    lines, fit = [], channel.weibull
    if channel.lifetime is None:
        lines += _lifetime.ring_lines(channel.ring)
    if channel.lifetime is None and (yearly := channel.yearly(channel.totals.damage)):
        lines.append(
            f"A year of this loading does a Miner damage of {yearly:.3g}; "
            f"it reaches 1 in {channel.fatigue_life:.3g} years."
        )
    if fit is not None:
        ratios = ", ".join(f"{r:.3g} (m={slope(m)})" for m, r in fit.load_ratios.items())
        cycles = channel.yearly(channel.totals.cycles)
        lines.append(
            f"Weibull fit: shape {fit.shape:.3g}, scale {fit.scale:.4g}"
            + (f", {cycles:.3g} cycles a year" if cycles else "")
            + f". Its DEL over the counted one: {ratios}."
        )
    return lines


def _decision(result: LoadsResult) -> list[str]:
    if result.cases is None:
        return []
    lines = [
        f"{channel.totals.name}: {line}" if len(result.channels) > 1 or not channel.ring else line
        for channel in result.channels
        for line in _lifetime.lifetime_lines(channel) + _lifetime.ring_lines(channel.ring)
    ]
    return [*lines, _lifetime.coverage_line(result.cases)]


def _method(result: LoadsResult) -> str:
    if (curve := result.curve) is None:
        return _counting(result)
    lines = [(curve.m1, curve.log_a1), (curve.m2, curve.log_a2)]
    said = ", then ".join(f"m = {m:.3g} and log a = {a:.3f}" for m, a in lines if m is not None)
    return f"{_counting(result)}\nThe S-N curve, after any correction for thickness, has {said}."


def _counting(result: LoadsResult) -> str:
    if result.cases is not None and not result.cases.from_signals:
        return (
            f"From {counted(len(result.files), 'row')} of equivalent loads, so the cycles are "
            "equivalent ones. DEL is the range of which Neq cycles do the same damage."
        )
    return (
        f"Rainflow ranges to ASTM E1049 from {counted(len(result.files), 'file')}, the residue "
        f"{_RESIDUES[result.residue]}. DEL is the range of which Neq cycles do the same damage."
    )


def summary(result: LoadsResult) -> str:
    header, *rows = _overall(result)
    parts = [table(header, rows, left=2), *_listed("Warning", result.warnings)]
    if decision := _decision(result):
        parts = ["\n".join(decision), *parts[::-1]]
    findings = [f"{c.totals.name}: {line}" for c in result.channels for line in _findings(c)]
    parts.append("\n".join([*findings, _method(result)]))
    for channel in result.channels:
        if channel.lifetime is not None:
            header, rows = _lifetime.bin_table(channel.lifetime)
            header[0] += f" of {channel.totals.name}" * (len(result.channels) > 1)
            more = f"\nand {len(rows) - _BINS:,} more bins, which --json gives."
            parts.append(table(header, rows[:_BINS]) + more * (len(rows) > _BINS))
    if (result.window or not decision) and (listed := _parts(result)):
        (header, *rows), labels = listed
        more = f"\nand {len(rows) - _LISTED:,} more rows, which --out or --json give."
        parts.append(table(header, rows[:_LISTED], left=labels) + more * (len(rows) > _LISTED))
    return "\n\n".join(parts + _listed("Note", result.notes))


def _listed(word: str, texts: tuple[str, ...]) -> list[str]:
    lines = [f"{word}: {text}" for text in texts[:_LISTED]]
    if len(texts) > _LISTED:
        lines.append(f"and {len(texts) - _LISTED:,} more {word.lower()}s, which --json gives.")
    return ["\n".join(lines)] if lines else []


def page(result: LoadsResult) -> str:
    from jaxowt.report._figures import svg
    from jaxowt.report._html import render

    def figures(channel: ChannelLoads) -> list:
        ring, lifetime, found = channel.ring, channel.lifetime, []
        if ring is not None and len(ring.angles) > 1:
            found.append(svg(lambda f: _lifetime.draw_ring(f, ring), "DEL around the section"))
        found.append(svg(lambda f: _draw(f, channel), "Cycles and damage by range"))
        if lifetime is not None and len(lifetime.bins) > 1:
            found.append(svg(lambda f: _lifetime.draw_bins(f, lifetime), "Damage by bin"))
        return found

    channels = [
        {
            "name": channel.totals.name,
            "findings": _findings(channel),
            "figures": figures(channel),
            "bins": channel.lifetime and _lifetime.bin_table(channel.lifetime),
        }
        for channel in result.channels
    ]
    files = result.files[0].source + " and others" * (len(result.files) > 1)
    return render(
        "loads.html",
        title="Fatigue loads" if result.cases is None else "Lifetime loads",
        source=files if result.cases is None else result.cases.source,
        decision=_decision(result),
        overall=_overall(result),
        method=_method(result),
        warnings=result.warnings,
        notes=result.notes,
        channels=channels,
        parts=_parts(result),
        windowed=bool(result.window),
    )


def _draw(figure: "Figure", channel: ChannelLoads) -> None:
    from jaxowt.report._figures import label

    edges, cycles = channel.edges, channel.histogram
    left, right = figure.subplots(1, 2, sharex=True)
    left.stairs(cycles, edges, fill=True, label="counted")
    if (fitted := channel.fitted_histogram) is not None:
        left.stairs(fitted, edges, baseline=None, color="C1", label="Weibull fit")
    least = 0.3 * cycles[cycles > 0].min() if channel.lifetime and cycles.any() else 0.3
    left.set(ylabel="cycles in the bin", ylim=(least, 2 * max(cycles.max(), 1)), yscale="log")
    left.legend()
    for m, shares in channel.damage_shares.items():
        right.plot(edges, 100 * shares, label=f"m = {slope(m)}")
    right.set_ylabel("damage done by smaller ranges (%)")
    right.legend(loc="lower right")
    for axes in (left, right):
        axes.set_xlabel(label(f"range ({channel.unit})" if channel.unit else "range"))
