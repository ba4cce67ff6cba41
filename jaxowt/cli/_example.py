"""`jaxowt example`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from jaxowt._errors import InputError
from jaxowt._io import write_atomically
from jaxowt.cli._common import Json
from jaxowt.report._text import printable, table
from jaxowt.study._examples import example_files, example_names, example_text


def _in_ascii(toml: str) -> str:
    """With TOML's escapes. A shell saves output in its own code page, and only ASCII is in all."""
    return re.sub(r"[^\x00-\x7f]", lambda found: f"\\U{ord(found[0]):08X}", toml)


def _save(name: str | None, folder: Path) -> list[Path]:
    if name is None:
        raise InputError(f"--out needs an example. Choose from: {', '.join(example_names())}.")
    files = {folder / file: text for file, text in example_files(name).items()}
    for path in filter(Path.exists, files):
        raise InputError(f"{path}: this file exists, and is left as it is. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: no folder can be made here ({error.strerror}).") from None
    for path, text in files.items():
        write_atomically(path, text)
    return list(files)


def example(
    name: Annotated[str | None, typer.Argument(help="Leave out to list the examples.")] = None,
    json: Json = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save it there as study.toml, with any sheets."),
    ] = None,
) -> None:
    """Print a commented study to start from, or list them."""
    from jaxowt.report._json import to_json

    if out is not None:
        paths = [str(path) for path in _save(name, out)]
        print(
            to_json({"name": name, "files": paths})
            if json
            else printable(f"Wrote {', '.join(paths)}.")
        )
        return
    if name is not None:
        text = example_text(name)
        print(to_json({"name": name, "study": text}) if json else _in_ascii(text.rstrip()))
        return
    rows = [(each, example_text(each).split("\n")[0].lstrip("# ")) for each in example_names()]
    if json:
        print(to_json({"examples": [{"name": n, "description": d} for n, d in rows]}))
    else:
        print(table(["Example", "What it shows"], rows, left=2))
        print("\nSave one with: jaxowt example joint > study.toml")
