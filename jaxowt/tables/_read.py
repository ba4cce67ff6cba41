"""The one way in for every table."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from jaxowt._errors import InputError
from jaxowt.tables._options import TableOptions
from jaxowt.tables._table import Table


def read_table(
    path: str | Path, options: TableOptions | None = None, *, columns: Sequence[str] | None = None
) -> Table:
    r"""Read a table of any supported kind. The content decides which, not the file's name.

    Args:
        path: Delimited text (also Campbell TOA5 and NDBC), a workbook, Parquet, NetCDF, a record
            of LabVIEW, TDMS or catman, or results of OpenFAST, HAWC2 or Bladed; packed or not.
        options: What the file does not say itself, such as its date order.
        columns: Keep only these and the time, which saves time and memory on a wide file.
            They also choose among the sample rates or groups of a file that has several.

    Returns:
        The table. Its `notes` say what was skipped or assumed.

    Raises:
        InputError: If the file is broken, ambiguous or past a size limit. The message names the
            place, and the option that settles it.

    Example:
        >>> from pathlib import Path
        >>> from jaxowt import read_table
        >>> _ = Path("wind.csv").write_text("mast;speed (m/s)\nA;7,5\nB;8,25\n")
        >>> read_table("wind.csv").numbers("speed").tolist()
        [7.5, 8.25]
    """
    from jaxowt.tables._assemble import assemble
    from jaxowt.tables.formats._limits import check_columns, limited
    from jaxowt.tables.formats._open import open_source

    options = options or TableOptions()
    try:
        with open_source(Path(path), options, columns) as source:
            check_columns(source.name, len(source.names))
            source.blocks = limited(source.blocks, source.name, len(columns or source.names))
            where = tuple(each for each in options.where if each not in source.settled)
            options = replace(options, where=where, time_column=options.time_column or source.time)
            return assemble(source, options, columns)
    except MemoryError:
        raise InputError(f"{path} does not fit in the memory at hand. Give it in parts.") from None


def read_without(path: Path, options: TableOptions, lines: Collection[int]) -> Table:
    """The table without these lines, which then have no say in what a column holds."""
    import numpy as np

    from jaxowt.tables._assemble import assemble
    from jaxowt.tables.formats._open import open_source
    from jaxowt.tables.formats._rows import select

    with open_source(path, options) as source:
        source.blocks = (select(each, ~np.isin(each.lines, [*lines])) for each in source.blocks)
        return assemble(source, options, None)
