"""The one way in for every table."""

from collections.abc import Sequence
from pathlib import Path

from jaxowt.tables._options import TableOptions
from jaxowt.tables._table import Table


def read_table(
    path: str | Path, options: TableOptions | None = None, *, columns: Sequence[str] | None = None
) -> Table:
    r"""Read a table of any supported kind. The content decides which, not the file's name.

    Args:
        path: Delimited text (also Campbell TOA5, NDBC and OpenFAST `.out`), a workbook, Parquet or
            OpenFAST `.outb`, packed or not.
        options: What the file does not say itself, such as its date order.
        columns: Keep only these and the time, which saves time and memory on a wide file.

    Returns:
        The table. Its `notes` say what was skipped or assumed.

    Raises:
        InputError: If the file is broken or ambiguous. The message names the place, and the option
            that settles it.

    Example:
        >>> from pathlib import Path
        >>> from jaxowt import read_table
        >>> _ = Path("wind.csv").write_text("mast;speed (m/s)\nA;7,5\nB;8,25\n")
        >>> read_table("wind.csv").numbers("speed").tolist()
        [7.5, 8.25]
    """
    from jaxowt.tables._assemble import assemble
    from jaxowt.tables.formats._open import open_source

    options = options or TableOptions()
    with open_source(Path(path), options) as source:
        return assemble(source, options, columns)
