"""`jaxowt agents train` and `jaxowt agents next`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study, progress
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import with_table_options

if TYPE_CHECKING:
    from jaxowt.tables._options import TableOptions

app = typer.Typer(
    help="Plan a whole structure with an agent for each component.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def train(
    study: StudyPath = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="interval, threshold, own_plans, qmix or best. Repeatable; "
            "by default interval, threshold and best.",
        ),
    ] = None,
    effort: Annotated[
        Literal["quick", "normal", "high"], typer.Option(help="How long to tune and train.")
    ] = "normal",
    checkpoints: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Store each round there, and resume.")
    ] = None,
    learning_rate: Annotated[
        float | None, typer.Option(help="Of Adam; by default 0.002 for qmix, 0.003 for best.")
    ] = None,
    save_policy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store the policy, for `agents next`.")
    ] = None,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
) -> None:
    """Policies for inspections, sensors and repairs, and the value of virtual monitoring."""
    check_outputs(study, report=report, save_policy=save_policy)
    if save_policy is not None and method and not {"best", "qmix"} & set(method):
        raise InputError("--save-policy stores a trained policy. Add --method best or qmix.")
    loaded = load_study(study, "turbine")

    from jaxowt.analyses.agents._train import DEFAULT_METHODS, train_agents
    from jaxowt.report.agents import _agents
    from jaxowt.stored._agents import save_agents

    with progress("Training") as advance:
        result = train_agents(
            loaded,
            methods=method or DEFAULT_METHODS,
            effort=effort,
            seed=seed,
            checkpoints=checkpoints,
            learning_rate=learning_rate,
            progress=advance,
        )
    if save_policy is not None:
        save_agents(save_policy, result.stored_policy())
    emit(_agents, result, json=json, report=report)


@app.command("next")
@with_table_options
def next_actions(
    policy: Annotated[Path, typer.Argument(help="A file from agents train --save-policy.")],
    year: Annotated[int, typer.Option(help="The year of service to decide, counted from 1.")],
    records: Annotated[
        Path | None, typer.Argument(help="A table of year, component, event and stress_scale.")
    ] = None,
    json: Json = False,
    *,
    options: "TableOptions",
) -> None:
    """What a trained policy does in a year, after the records of the years before."""
    from jaxowt.analyses.agents._query import ask_agents
    from jaxowt.files import load_agents, read_table
    from jaxowt.report.agents import _advice as _agent_advice

    table = None if records is None else read_table(records, options)
    emit(_agent_advice, ask_agents(load_agents(policy), year, table), json=json)
