"""`jaxowt peek`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxowt.cli._common import Json, Report, emit
from jaxowt.cli._outputs import check_outputs
from jaxowt.cli._table_options import with_table_options

if TYPE_CHECKING:
    from jaxowt.tables import TableOptions


@with_table_options
def peek(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of any supported kind.")],
    json: Json = False,
    report: Report = None,
    *,
    options: "TableOptions",
) -> None:
    """Show what is understood of a data file: columns, units, times and gaps."""
    from jaxowt.analyses._peek import peek
    from jaxowt.report import _peek

    check_outputs(file, report=report)
    emit(_peek, peek(file, options), json=json, report=report)
