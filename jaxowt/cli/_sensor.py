"""`jaxowt sensor train|predict|evaluate|fleet|example`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, emit, progress
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import text_option, with_table_options
from jaxowt.report._text import printable

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions

app = typer.Typer(
    help="Virtual load sensors: learn a load from SCADA, and predict it with its uncertainty.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Data = Annotated[Path, typer.Argument(metavar="DATA", help="A table with a row for each period.")]
SensorFile = Annotated[Path, typer.Argument(metavar="FILE", help="A trained sensor.")]
_MOST_SYNTHETIC_ROWS = 20_000_000


@app.command()
@with_table_options
def train(
    data: Data,
    target: Annotated[str, text_option("COLUMN", "The measured load to learn.")],
    out: Annotated[Path, text_option("FILE", "Where to store the sensor.")],
    inputs: Annotated[
        list[str] | None,
        text_option("COLUMN", "Repeatable. By default all numeric ones.", "--input"),
    ] = None,
    kind: Annotated[
        Literal["bayesian", "epistemic", "deterministic"],
        typer.Option(help="Both uncertainties, the model's alone, or neither."),
    ] = "bayesian",
    log: Annotated[
        bool | None,
        typer.Option("--log/--no-log", help="Model the logarithm. By default the data decide."),
    ] = None,
    direction: Annotated[
        list[str] | None,
        text_option("COLUMN", "A bearing in degrees, or none. By default detected."),
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, help="At most so many times 100 steps.")] = 80,
    learning_rate: Annotated[float, typer.Option(help="Of the Adam optimiser.")] = 0.005,
    seed: Seed = 0,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Train a sensor on rows where the load was measured."""
    from jaxowt import files

    check_outputs(data, out=out, report=report)
    table = files.read_table(data, options, columns=[target, *inputs] if inputs else None)
    table.numbers(target)  # A wrong column is refused before the slow imports.

    from jaxowt.analyses._sensor import sensor_train
    from jaxowt.report.sensor import _sensor
    from jaxowt.sensors import TrainingSettings

    with progress("Training") as advance:
        result = sensor_train(
            table,
            target,
            inputs or (),
            kind=kind,
            log=log,
            directions=[] if direction == ["none"] else direction or None,
            settings=TrainingSettings(rounds=rounds, learning_rate=learning_rate),
            seed=seed,
            progress=advance,
        )
    files.save_sensor(out, result.sensor)
    emit(_sensor, result, json=json, report=report)


@app.command()
@with_table_options
def predict(
    file: SensorFile,
    data: Data,
    out: Annotated[
        Path, text_option("CSV", "Where to write the table with the predictions added.")
    ],
    seed: Annotated[int, typer.Option(help="Has no effect: the draws are stored.")] = 0,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Add mean, q05, q95, aleatory_std, epistemic_std and out_of_domain to every row."""
    from jaxowt import files
    from jaxowt.analyses._sensor import prediction_columns, sensor_predict
    from jaxowt.report.sensor import _sensor

    check_outputs(file, data, out=out, report=report)
    sensor, table = files.load_sensor(file), files.read_table(data, options)
    with progress("Predicting") as advance:
        result = sensor_predict(sensor, table, progress=advance)
    files.write_csv(out, prediction_columns(table, result.prediction))
    emit(_sensor, result, json=json, report=report)


@app.command()
@with_table_options
def evaluate(
    file: SensorFile,
    data: Data,
    target: Annotated[str | None, text_option("COLUMN", "If not named as in training.")] = None,
    seed: Annotated[int, typer.Option(help="Has no effect: the draws are stored.")] = 0,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Compare a sensor with measured rows that it has not seen."""
    from jaxowt import files
    from jaxowt.analyses._sensor import sensor_evaluate
    from jaxowt.report.sensor import _sensor

    check_outputs(file, data, report=report)
    result = sensor_evaluate(files.load_sensor(file), files.read_table(data, options), target)
    emit(_sensor, result, json=json, report=report)


@app.command()
@with_table_options
def fleet(
    file: SensorFile,
    data: Data,
    turbine: Annotated[str, text_option("COLUMN", "The column that names each row's turbine.")],
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Rank turbines by how far the sensor can be trusted, and place the next strain gauge."""
    from jaxowt import files
    from jaxowt.analyses._sensor import sensor_fleet
    from jaxowt.report.sensor import _fleet as _sensor_fleet

    check_outputs(file, data, report=report)
    sensor, table = files.load_sensor(file), files.read_table(data, options)
    with progress("Predicting") as advance:
        result = sensor_fleet(sensor, table, turbine, progress=advance)
    emit(_sensor_fleet, result, json=json, report=report)


@app.command()
def example(
    out: Annotated[Path, text_option("CSV", "Where to write the table.")],
    turbines: Annotated[int, typer.Option(min=1, help="The fourth of each four differs.")] = 4,
    days: Annotated[int, typer.Option(min=1, help="Of ten-minute rows.")] = 60,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Write SCADA and stress of a synthetic fleet, to try the other commands on."""
    from jaxowt.report._json import to_json
    from jaxowt.tables.quantities._synthetic_fleet import TARGET, write_synthetic_fleet

    check_outputs(out=out)
    if turbines * days * 144 > _MOST_SYNTHETIC_ROWS:
        raise InputError(f"That is over {_MOST_SYNTHETIC_ROWS:,} rows. Lower --turbines or --days.")
    rows = write_synthetic_fleet(out, turbines=turbines, days=days, seed=seed)
    text = (
        f"Wrote {rows:,} synthetic rows to {out}. Train on the first turbine with:\n"
        f"jaxowt sensor train {out} --where turbine=T01 --target {TARGET} --out leader.sensor"
    )
    print(to_json({"synthetic": True, "rows": rows, "target": TARGET}) if json else printable(text))
