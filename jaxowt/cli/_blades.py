"""`jaxowt blades`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study, progress
from jaxowt.cli._farm import Replications, WaveColumn, Weather, WindColumn
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import with_table_options

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions


@with_table_options
def blades(
    study: StudyPath = None,
    records: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Fit the chain to past inspections.")
    ] = None,
    logistics: Annotated[
        bool, typer.Option("--logistics", help="Also run each strategy on the study's farm.")
    ] = False,
    export: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write P(t_F) and each P(t_R | t_F).")
    ] = None,
    weather: Weather = None,
    wind_column: WindColumn = None,
    wave_column: WaveColumn = None,
    replications: Replications = 32,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
    *,
    options: "TableOptions",
) -> None:
    """Find when to inspect blades, and what monitoring them is worth."""
    loaded = load_study(study, "blades")

    from jaxowt.analyses.blades import _blades as analysis
    from jaxowt.probability.monte_carlo._run import Run
    from jaxowt.report.blades import _blades as view
    from jaxowt.study.build._farm import named_files

    check_outputs(study, records, weather, *named_files(loaded), export=export, report=report)
    with progress("Assessing the strategies") as moved:
        result = analysis.blades(
            loaded,
            records=records,
            weather=weather,
            wind_column=wind_column,
            wave_column=wave_column,
            options=options,
            logistics=logistics,
            replications=replications,
            seed=seed,
            run=Run(progress=moved),
        )
    if export is not None:
        result.export(export)
    emit(view, result, json=json, report=report)
