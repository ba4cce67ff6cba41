"""`jaxowt farm`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study
from jaxowt.cli._long_run import CheckpointPath, HostsOption, long_run
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import with_table_options

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions

Weather = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Wind and waves by time, for the study's own.")
]
WindColumn = Annotated[str | None, typer.Option(metavar="NAME", help="The weather's wind speed.")]
WaveColumn = Annotated[str | None, typer.Option(metavar="NAME", help="The weather's wave height.")]
Replications = Annotated[int, typer.Option(min=2, max=10_000, help="Runs of the farm's life.")]


@with_table_options
def farm(
    study: StudyPath = None,
    weather: Weather = None,
    wind_column: WindColumn = None,
    wave_column: WaveColumn = None,
    replications: Replications = 100,
    checkpoint: CheckpointPath = None,
    hosts: HostsOption = None,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
    *,
    options: "TableOptions",
) -> None:
    """Simulate a farm's weather, vessels and crews: availability, cost and waiting."""
    loaded = load_study(study, "dinwoodie")

    from jaxowt.analyses import _farm as analysis
    from jaxowt.report.farm import _farm as view
    from jaxowt.study.build._farm import named_files

    check_outputs(study, weather, *named_files(loaded), report=report, checkpoint=checkpoint)
    with long_run("Simulating the farm", checkpoint, hosts) as run:
        result = analysis.farm(
            loaded,
            weather=weather,
            wind_column=wind_column,
            wave_column=wave_column,
            options=options,
            replications=replications,
            seed=seed,
            run=run,
        )
    emit(view, result, json=json, report=report)
