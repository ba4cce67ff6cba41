"""The one way in for every table."""

from collections.abc import Sequence
from pathlib import Path

from jaxowt.tables._options import TableOptions
from jaxowt.tables._table import Table


def read_table(
    path: str | Path, options: TableOptions | None = None, *, columns: Sequence[str] | None = None
) -> Table:
    """Read a table of any supported kind; the content decides which, not the file's name.

    Delimited text (also Campbell TOA5, NDBC and OpenFAST `.out`), workbooks, Parquet and OpenFAST
    `.outb` are read, packed or not. What was skipped or assumed is in the table's `notes`; what is
    ambiguous or broken raises an `InputError` that names the place and the option that settles it.

    With `columns`, only those and the time are kept, which saves time and memory on a wide file.
    """
    from jaxowt.tables._assemble import assemble
    from jaxowt.tables.formats._open import open_source

    options = options or TableOptions()
    with open_source(Path(path), options) as source:
        return assemble(source, options, columns)
