"""`jaxowt value`."""

from typing import Annotated, Literal

import typer

from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study, progress
from jaxowt.cli._outputs import check_outputs


def value(
    study: StudyPath = None,
    effort: Annotated[
        Literal["normal", "high"],
        typer.Option(help="High takes longer, for a finer reading and smaller errors."),
    ] = "normal",
    sweep: Annotated[
        bool, typer.Option(help="Also value a grid of years and accuracies, which takes longer.")
    ] = True,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
) -> None:
    """What a monitoring system is worth before it is bought."""
    loaded = load_study(study, "monitoring")
    check_outputs(study, *loaded.table_files, report=report)

    from jaxowt.analyses.value._value import value
    from jaxowt.report.value import _value

    with progress("Valuing") as advance:
        result = value(loaded, seed=seed, effort=effort, sweep=sweep, progress=advance)
    emit(_value, result, json=json, report=report)
