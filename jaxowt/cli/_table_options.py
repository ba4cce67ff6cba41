"""The table reader's flags, for every command that reads a table."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from jaxowt._errors import InputError


def text_option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def _flags(
    day_first: Annotated[bool, typer.Option("--day-first", help="01/02/2024 is 1 Feb.")] = False,
    month_first: Annotated[
        bool, typer.Option("--month-first", help="01/02/2024 is 2 Jan.")
    ] = False,
    year_first: Annotated[bool, typer.Option("--year-first", help="24-02-01 is 1 Feb.")] = False,
    separator: Annotated[str | None, text_option("CHAR", "Between fields; or tab, space.")] = None,
    decimal: Annotated[str | None, text_option("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, text_option("NAME", "Such as cp1251 or gb18030.")] = None,
    header_line: Annotated[
        int | None, text_option("N", "The line of the names; 0 for none.")
    ] = None,
    sheet: Annotated[str | None, text_option("NAME", "A workbook's sheet, or its number.")] = None,
    time_column: Annotated[str | None, text_option("NAME", "The column of times, or none.")] = None,
    missing: Annotated[list[str] | None, text_option("TEXT", "Means no value. Repeatable.")] = None,
    keep_codes: Annotated[
        bool, typer.Option("--keep-codes", help="Read -999 and the like as numbers.")
    ] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out ragged rows, with a note.")
    ] = False,
    where: Annotated[
        list[str] | None, text_option("COLUMN=VALUE", "Keep only these rows. Repeatable.")
    ] = None,
) -> Any:
    from jaxowt.tables._options import TableOptions

    if day_first + month_first + year_first > 1:
        raise InputError("Give only one of --day-first, --month-first and --year-first.")
    order = "day-first" if day_first else "month-first" if month_first else None
    return TableOptions(
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        date_order="year-first" if year_first else order,
        header_line=header_line,
        sheet=sheet,
        time_column=time_column,
        missing=tuple(missing or ()),
        keep_codes=keep_codes,
        skip_bad_rows=skip_bad_rows,
        where=tuple(where or ()),
    )


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's keyword `options`, a `TableOptions`, by the flags that make one."""
    flags = inspect.signature(_flags).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        options = _flags(**{name: arguments.pop(name) for name in flags})
        command(**arguments, options=options)

    vars(run)["__signature__"] = inspect.Signature(parameters)  # What Typer reads.
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
