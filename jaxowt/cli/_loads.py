"""`jaxowt loads`."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, emit, progress
from jaxowt.cli._loads_options import parse_cases, parse_curve, parse_seconds, parse_section
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import text_option, with_table_options

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions


@with_table_options
def loads(
    m: Annotated[list[float], text_option("M", "An S-N slope. Repeatable.", "--m")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Tables of signals.")
    ] = None,
    column: Annotated[
        list[str] | None, text_option("NAME", "A signal to count. Repeatable.")
    ] = None,
    cases: Annotated[
        Path | None, text_option("TABLE", "Load cases, in place of files: weigh them into a year.")
    ] = None,
    weibull: Annotated[
        str | None, text_option("SCALE,SHAPE", "The wind that weighs the cases; scale in m/s.")
    ] = None,
    wind_record: Annotated[
        Path | None, text_option("FILE", "Measured wind, in place of --weibull.")
    ] = None,
    wind_column: Annotated[str | None, text_option("NAME", "Its column of wind speeds.")] = None,
    wind_bin: Annotated[
        float | None, text_option("M/S", "A wind bin's width; the cases' step if unset.")
    ] = None,
    del_cycles: Annotated[
        str | None, text_option("N/TIME", "The cycles of a table of DELs: 1/10min; 1/1s if unset.")
    ] = None,
    years: Annotated[
        float | None, text_option("N", "The cases add up to these; 1 if unset.")
    ] = None,
    start: Annotated[str | None, text_option("TIME", "Drop each file's start-up before.")] = None,
    diameter: Annotated[float | None, text_option("MM", "A tubular section's, outside.")] = None,
    moment_x: Annotated[str | None, text_option("NAME", "The section's moment about x.")] = None,
    moment_y: Annotated[str | None, text_option("NAME", "The section's moment about y.")] = None,
    axial_force: Annotated[
        str | None, text_option("NAME", "Its force along z, positive in tension.")
    ] = None,
    moment_unit: Annotated[str | None, text_option("UNIT", "If the files give none: kN-m.")] = None,
    force_unit: Annotated[str | None, text_option("UNIT", "If the files give none: kN.")] = None,
    misalignment: Annotated[
        float | None, text_option("MM", "Of the section's walls, for its stress concentration.")
    ] = None,
    scf: Annotated[float | None, text_option("X", "A further factor on its stress.")] = None,
    positions: Annotated[int | None, text_option("N", "Around the section; 36 if unset.")] = None,
    angle: Annotated[float | None, text_option("DEG", "One position only, from x to y.")] = None,
    neq: Annotated[
        float | None,
        text_option("N", "Equivalent cycles in a file, a window or --years; 1 Hz if unset."),
    ] = None,
    window: Annotated[
        str | None, text_option("TIME", "Also count windows: 10min, 1h, 600.")
    ] = None,
    edges: Annotated[
        str | None, text_option("A,B,...", "Ranges: each window in --out gets a histogram.")
    ] = None,
    rate: Annotated[float | None, text_option("HZ", "The sample rate, in place of times.")] = None,
    residue: Annotated[
        Literal["half", "repeat", "drop"], typer.Option(help="What becomes of unclosed cycles.")
    ] = "half",
    gaps: Annotated[
        Literal["split", "join", "refuse"], typer.Option(help="What happens at a gap.")
    ] = "split",
    max_step: Annotated[str | None, text_option("TIME", "A longer time step is a gap.")] = None,
    drop_wild: Annotated[
        bool, typer.Option("--drop-wild", help="Leave out the few samples far outside the rest.")
    ] = False,
    mpa_per_unit: Annotated[float | None, text_option("X", "Turns the signals into MPa.")] = None,
    sn_curve: Annotated[
        str | None, text_option("CURVE", "For Miner damage: a DNV class, or m,log_a[,m2,log_a2].")
    ] = None,
    environment: Annotated[
        str | None, text_option("NAME", "Of a DNV class: air, seawater_cp or free_corrosion.")
    ] = None,
    thickness: Annotated[
        float | None, text_option("MM", "The section's wall. Corrects a DNV class.")
    ] = None,
    bins: Annotated[int, typer.Option(min=1, max=100_000, help="Bins of the histogram.")] = 64,
    histogram: Annotated[Path | None, text_option("CSV", "Write the range histogram.")] = None,
    out: Annotated[Path | None, text_option("CSV", "Write a row for each window or file.")] = None,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Count load cycles: equivalent loads, range histogram, Weibull fit and Miner damage."""
    from jaxowt.analyses.loads._loads import count_loads
    from jaxowt.report import _loads
    from jaxowt.tables import write_csv

    files = [match for file in files or () for match in _expand(file)]
    outputs = {"histogram": histogram, "out": out, "report": report}
    check_outputs(*files, cases, wind_record, **outputs)
    if files and cases is not None:
        raise InputError("--cases names its own files. Give the table alone, or the files alone.")
    weighed = parse_cases(cases, weibull, wind_record, wind_column, wind_bin, del_cycles)
    section = parse_section(
        diameter,
        thickness,
        misalignment,
        scf,
        moment_x=moment_x,
        moment_y=moment_y,
        axial_force=axial_force,
        positions=positions,
        angle=angle,
        moment_unit=moment_unit,
        force_unit=force_unit,
    )
    if section is not None and (sn_curve is None or "," in sn_curve):
        thickness = None
    with progress("Counting") as advance:
        result = count_loads(
            weighed or files,
            [*(column or ()), *([section] if section else ())],
            m,
            start=parse_seconds("--start", start),
            years=years,
            neq=neq,
            window=parse_seconds("--window", window),
            edges=_parse_edges(edges),
            rate=rate,
            residue=residue,
            gaps=gaps,
            max_step=parse_seconds("--max-step", max_step),
            drop_wild=drop_wild,
            bins=bins,
            mpa_per_unit=mpa_per_unit,
            curve=parse_curve(sn_curve, environment, thickness),
            options=options,
            progress=advance,
        )
    if result.cases is not None and result.cases.from_signals:
        check_outputs(*(file.source for file in result.files), **outputs)
    if histogram is not None:
        write_csv(histogram, _loads.histogram_columns(result), comments=[_loads.HISTOGRAM_TITLE])
    if out is not None:
        write_csv(out, _loads.totals_columns(result), comments=[_loads.TOTALS_TITLE])
    emit(_loads, result, json=json, report=report)


def _parse_edges(text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--edges {text}: give rising ranges, such as 2,5,10,20.") from None


def _expand(file: Path) -> list[Path]:
    """Windows' shells leave patterns to the program."""
    return [file] if file.exists() else [*map(Path, sorted(glob.glob(str(file))))] or [file]
