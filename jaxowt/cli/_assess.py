"""`jaxowt assess`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study, parse_time, progress
from jaxowt.cli._outputs import check_outputs


def assess(
    study: StudyPath = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="YEAR_OR_DATE", help="Assess up to this end of life instead."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Save one row a hotspot, as .csv or .xlsx."),
    ] = None,
    effort: Annotated[
        Literal["normal", "high"], typer.Option(help="High takes longer, for smaller errors.")
    ] = "normal",
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
) -> None:
    """Check each hotspot against its safety target, and date its inspections. Needs no costs."""
    check_outputs(study, out=out, report=report)
    if out is not None and out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out {out}: give a name that ends in .csv or .xlsx.")
    loaded = load_study(study, "register")
    check_outputs(*loaded.table_files, out=out, report=report)

    from jaxowt.analyses.assess._assess import assess
    from jaxowt.report.assess import _assess as view

    end = None if until is None else parse_time(until)
    with progress("Assessing") as advance:
        result = assess(
            loaded, until=end, seed=seed, effort=effort, details=bool(report), progress=advance
        )
    if out is not None:
        from jaxowt.tables._write import write_sheet

        write_sheet(out, view.register(result), comment="jaxowt assessment format 1")
    emit(view, result, json=json, report=report)
