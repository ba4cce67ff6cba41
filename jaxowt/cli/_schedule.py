"""`jaxowt schedule`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import text_option, with_table_options

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions


@with_table_options
def schedule(
    study: StudyPath = None,
    forecast: Annotated[
        Path | None, text_option("TABLE", "Wind and waves, for the study's own.")
    ] = None,
    start: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The date of day 0."),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(min=1, max=366, metavar="N", help="Days to plan; by default up to 60."),
    ] = None,
    wind_column: Annotated[str | None, text_option("NAME", "The column of wind speed.")] = None,
    wave_column: Annotated[str | None, text_option("NAME", "The column of wave height.")] = None,
    member_column: Annotated[
        str | None, text_option("NAME", "The column of ensemble members.")
    ] = None,
    wind_unit: Annotated[str | None, text_option("UNIT", "m/s, km/h, kn, mph or ft/s.")] = None,
    wave_unit: Annotated[str | None, text_option("UNIT", "m, cm or ft.")] = None,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,  # Every command takes it; nothing is sampled here.
    *,
    options: "TableOptions",
) -> None:
    """Choose the day to send a crew to each defect, weighing cost against safety."""
    loaded = load_study(study, "schedule")

    from jaxowt.analyses.schedule import _schedule as analysis
    from jaxowt.report.schedule import _schedule as view

    check_outputs(study, forecast, analysis.forecast_path(loaded), report=report)
    flags = {
        "start": start and start.date(),
        "days": days,
        "wind_column": wind_column,
        "wave_column": wave_column,
        "member_column": member_column,
        "wind_unit": wind_unit,
        "wave_unit": wave_unit,
    }
    spec = analysis.schedule_tables(loaded)
    listed = forecast is None and spec.forecast.wind and spec.forecast.start
    if listed and flags["start"] not in (None, listed):
        raise InputError(
            f"{loaded.source}: schedule.forecast lists values from {listed}, and --start would "
            "move them to other dates. Edit the study, or give --forecast FILE."
        )
    source = spec.forecast.model_copy(update={k: v for k, v in flags.items() if v is not None})
    loaded = loaded.model_copy(update={"schedule": spec.model_copy(update={"forecast": source})})
    emit(
        view,
        analysis.schedule(loaded, forecast=forecast, options=options),
        json=json,
        report=report,
    )
