"""`jaxowt cost`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study
from jaxowt.cli._long_run import CheckpointPath, HostsOption, long_run
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import with_table_options
from jaxowt.report._text import printable

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions


@with_table_options
def cost(
    study: StudyPath = None,
    invoices: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Learn the ranges from past campaigns and their costs."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the learned ranges, for a study's learned_costs."),
    ] = None,
    samples: Annotated[
        int, typer.Option(min=1, max=10**10, help="Samples of each campaign, at least.")
    ] = 2**20,
    checkpoint: CheckpointPath = None,
    hosts: HostsOption = None,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
    *,
    options: "TableOptions",
) -> None:
    """Price inspection and repair campaigns, with their uncertainty and its drivers."""
    if out is not None and invoices is None:
        raise InputError("--out saves ranges learned from invoices. Add --invoices TABLE.")
    check_outputs(study, invoices, out=out, report=report, checkpoint=checkpoint)
    loaded = load_study(study, "campaigns")

    from jaxowt.analyses.cost import _cost as analysis
    from jaxowt.report.cost import _cost as view

    with long_run("Sampling costs", checkpoint, hosts) as run:
        result = analysis.cost(
            loaded, invoices=invoices, options=options, samples=samples, seed=seed, run=run
        )
    if out is not None and result.learning is not None:
        result.learning.save(out)
    emit(view, result, json=json, report=report)
    if result.learning is not None and not json:
        hint = "To keep the learned ranges for later commands, add --out learned.toml."
        if out is not None:
            hint = f"Saved {out}. Name it near the top of a study: learned_costs = '{out.name}'"
        print(printable(f"\n{hint}"))
