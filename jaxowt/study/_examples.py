"""The bundled studies: one commented TOML file each, whose first line says what it shows."""

from pathlib import Path
from typing import TYPE_CHECKING

from jaxowt._errors import InputError, suggest

if TYPE_CHECKING:
    from jaxowt.study.schema._study import Study

_FOLDER = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    """The names of the bundled studies."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_text(name: str) -> str:
    """A bundled study as commented TOML."""
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. {suggest(name, example_names())}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def example_study(name: str) -> "Study":
    """A bundled study, validated."""
    from jaxowt.study._reader import parse_study  # Listing examples needs no JAX.

    return parse_study(example_text(name), source=f"example {name}")
