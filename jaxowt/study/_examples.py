"""The bundled studies: one commented TOML file each, whose first line says what it shows."""

from pathlib import Path
from typing import TYPE_CHECKING

from jaxowt._errors import InputError, suggest

if TYPE_CHECKING:
    from jaxowt.study.schema._study import Study

_FOLDER = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    """List the bundled studies.

    Returns:
        Their names, in alphabetical order.
    """
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_text(name: str) -> str:
    """A bundled study, to save and edit.

    Args:
        name: One of `example_names()`.

    Returns:
        The study as commented TOML.

    Raises:
        InputError: If there is no such example.
    """
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. {suggest(name, example_names())}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def example_study(name: str) -> "Study":
    """A bundled study, ready for an analysis.

    Args:
        name: One of `example_names()`.

    Returns:
        The validated study.

    Raises:
        InputError: If there is no such example.

    Example:
        >>> from jaxowt.files import example_study
        >>> list(example_study("joint").inspections)
        ['eddy_current']
    """
    from jaxowt.study._reader import parse_study  # Listing examples needs no JAX.

    text, sheets = example_text(name), _FOLDER / name
    return parse_study(text, source=str(sheets / "study") if sheets.is_dir() else f"example {name}")


def example_files(name: str) -> dict[str, str]:
    """A bundled study and the sheets that it names, as text by file name."""
    files = {"study.toml": example_text(name)}
    sheets = sorted((_FOLDER / name).glob("*.csv"))
    return files | {path.name: path.read_text(encoding="utf-8") for path in sheets}
