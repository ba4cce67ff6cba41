"""`jaxowt sensor train|compare|predict|evaluate|fleet|example`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, emit, progress
from jaxowt.cli._loads_options import parse_curve
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import text_option, with_table_options
from jaxowt.report._text import printable

if TYPE_CHECKING:
    from jaxowt.sensors._histogram import AnySensor
    from jaxowt.tables import TableOptions

app = typer.Typer(
    help="Virtual load sensors: learn a load from SCADA, and predict it with its uncertainty.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Data = Annotated[Path, typer.Argument(metavar="DATA", help="A table with a row for each period.")]
SensorFile = Annotated[Path, typer.Argument(metavar="FILE", help="A trained sensor.")]
Loads = Annotated[
    Path | None, text_option("WINDOWS", "From `loads --window --out`: joined to DATA by time.")
]
AtEnd = Annotated[
    bool, typer.Option("--stamped-at-end", help="DATA's times mark the end of each period.")
]
Rounds = Annotated[int, typer.Option(min=1, help="At most so many times 100 steps.")]
Chosen = Annotated[str | None, text_option("TARGET", "Which, if FILE holds several.", "--sensor")]
_MOST_SYNTHETIC_ROWS = 20_000_000


@app.command()
@with_table_options
def train(
    data: Data,
    target: Annotated[list[str], text_option("COLUMN", "A measured load to learn. Repeatable.")],
    out: Annotated[Path, text_option("FILE", "Where to store the sensor.")],
    inputs: Annotated[
        list[str] | None,
        text_option("COLUMN", "Repeatable. By default all numeric ones.", "--input"),
    ] = None,
    kind: Annotated[
        Literal["bayesian", "epistemic", "deterministic", "histogram"],
        typer.Option(help="Both uncertainties, the model's alone, neither, or a channel's bins."),
    ] = "bayesian",
    log: Annotated[
        bool | None,
        typer.Option("--log/--no-log", help="Model the logarithm. By default the data decide."),
    ] = None,
    direction: Annotated[
        list[str] | None,
        text_option("COLUMN", "A bearing in degrees, or none. By default detected."),
    ] = None,
    loads: Loads = None,
    stamped_at_end: AtEnd = False,
    rounds: Rounds = 80,
    learning_rate: Annotated[float, typer.Option(help="Of the Adam optimiser.")] = 0.005,
    seed: Seed = 0,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Train a sensor on rows where the load was measured."""
    from jaxowt import files

    check_outputs(data, loads, out=out, report=report)
    targets, windows = (
        list(dict.fromkeys(target)),
        None if loads is None else files.read_table(loads),
    )
    named = targets * (loads is None)
    wanted = [*named, *inputs] if inputs and (loads or kind != "histogram") else None
    table = files.read_table(data, options, columns=wanted)
    for name in named if kind != "histogram" else ():
        table.numbers(name)  # A wrong column is refused before the slow imports.

    from jaxowt.analyses.sensor._train import sensor_train
    from jaxowt.report.sensor import _several
    from jaxowt.sensors import TrainingSettings
    from jaxowt.sensors.training._targets import part_of

    with progress("Training") as advance:
        results = [
            sensor_train(
                table,
                name,
                inputs or (),
                kind=kind,
                log=log,
                directions=[] if direction == ["none"] else direction or None,
                settings=TrainingSettings(rounds=rounds, learning_rate=learning_rate),
                seed=seed,
                progress=part_of(advance, number, len(targets)),
                loads=windows,
                stamped_at_end=stamped_at_end,
                other_targets=named,
            )
            for number, name in enumerate(targets)
        ]
    files.save_sensor(out, {each.sensor.target: each.sensor for each in results})
    emit(_several, results, json=json, report=report)


@app.command()
@with_table_options
def compare(
    data: Data,
    target: Annotated[str, text_option("COLUMN", "The measured load to learn.")],
    inputs: Annotated[
        list[str] | None, text_option("A,B,...", "Columns to try together. Repeatable.")
    ] = None,
    days: Annotated[list[float] | None, text_option("N", "A period to try. Repeatable.")] = None,
    loads: Loads = None,
    stamped_at_end: AtEnd = False,
    rounds: Rounds = 80,
    seed: Seed = 0,
    json: Json = False,
    *,
    options: "TableOptions",
) -> None:
    """Find which inputs are worth collecting, and how long a gauge must stay."""
    from jaxowt import files
    from jaxowt.analyses.sensor._train import sensor_compare
    from jaxowt.report.sensor import _comparison
    from jaxowt.sensors import TrainingSettings

    table = files.read_table(data, options)
    with progress("Training") as advance:
        result = sensor_compare(
            table,
            target,
            inputs={
                x: [x] if x in table else list(map(str.strip, x.split(","))) for x in inputs or ()
            },
            days=days or (),
            loads=None if loads is None else files.read_table(loads),
            stamped_at_end=stamped_at_end,
            settings=TrainingSettings(rounds=rounds),
            seed=seed,
            progress=advance,
        )
    emit(_comparison, result, json=json)


@app.command()
@with_table_options
def predict(
    file: SensorFile,
    data: Data,
    out: Annotated[
        Path, text_option("CSV", "Where to write the table with the predictions added.")
    ],
    chosen: Chosen = None,
    sn_curve: Annotated[
        str | None,
        text_option("CURVE", "Also sum the damage: a DNV class, or m,log_a[,m2,log_a2]."),
    ] = None,
    environment: Annotated[str | None, text_option("NAME", "Of a DNV class.")] = None,
    thickness: Annotated[float | None, text_option("MM", "Corrects a DNV class.")] = None,
    turbine: Annotated[str | None, text_option("COLUMN", "Sum the damage of each apart.")] = None,
    age: Annotated[float | None, text_option("YEARS", "In service, all like the record.")] = None,
    m: Annotated[float | None, text_option("M", "The slope of the sensor's loads.", "--m")] = None,
    neq: Annotated[float | None, text_option("N", "Their cycles in a row.")] = None,
    mpa_per_unit: Annotated[float | None, text_option("X", "Turns them into MPa.")] = None,
    seed: Annotated[int, typer.Option(help="Has no effect: the draws are stored.")] = 0,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Add mean, q05, q95, aleatory_std, epistemic_std and out_of_domain to every row."""
    from jaxowt import files
    from jaxowt.analyses.sensor._sensor import prediction_columns, sensor_predict
    from jaxowt.report.sensor import _sensor

    check_outputs(file, data, out=out, report=report)
    curve = parse_curve(sn_curve, environment, thickness)
    if curve is None and any(x is not None for x in (turbine, age, m, neq, mpa_per_unit)):
        raise InputError("--turbine, --age, --m, --neq and --mpa-per-unit need --sn-curve.")
    sensor, table = _load(file, chosen), files.read_table(data, options)
    with progress("Predicting") as advance:
        result = sensor_predict(sensor, table, progress=advance)
    view, shown = _sensor, result
    if curve is not None:
        from jaxowt.analyses.sensor._damage import sensor_damage
        from jaxowt.report.sensor import _damage

        damage = sensor_damage(
            sensor, table, curve, turbine=turbine, age=age, m=m, neq=neq, mpa_per_unit=mpa_per_unit
        )
        view, shown = _damage, (result, damage)
    files.write_csv(out, prediction_columns(table, result.prediction))
    emit(view, shown, json=json, report=report)


def _load(file: Path, target: str | None) -> "AnySensor":
    from jaxowt.stored._sensors import chosen_sensor

    return chosen_sensor(file, target, "--sensor")


@app.command()
@with_table_options
def evaluate(
    file: SensorFile,
    data: Data,
    target: Annotated[str | None, text_option("COLUMN", "If not named as in training.")] = None,
    chosen: Chosen = None,
    seed: Annotated[int, typer.Option(help="Has no effect: the draws are stored.")] = 0,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Compare a sensor with measured rows that it has not seen."""
    from jaxowt import files
    from jaxowt.analyses.sensor._sensor import sensor_evaluate
    from jaxowt.report.sensor import _sensor

    check_outputs(file, data, report=report)
    result = sensor_evaluate(_load(file, chosen), files.read_table(data, options), target)
    emit(_sensor, result, json=json, report=report)


@app.command()
@with_table_options
def fleet(
    file: SensorFile,
    data: Data,
    turbine: Annotated[str, text_option("COLUMN", "The column that names each row's turbine.")],
    chosen: Chosen = None,
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Rank turbines by how far the sensor can be trusted, and place the next strain gauge."""
    from jaxowt import files
    from jaxowt.analyses.sensor._sensor import sensor_fleet
    from jaxowt.report.sensor import _fleet as _sensor_fleet

    check_outputs(file, data, report=report)
    sensor, table = _load(file, chosen), files.read_table(data, options)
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
