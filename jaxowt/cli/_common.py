"""The options that commands share, and how a result leaves the program."""

import contextlib
import re
import sys
from collections.abc import Callable, Generator
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxowt._io import write_atomically
from jaxowt.report._text import printable

if TYPE_CHECKING:
    from jaxowt.study.schema._study import Study

StudyPath = Annotated[
    Path | None, typer.Argument(metavar="[STUDY]", help="A study file; by default a bundled one.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Report = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write an offline HTML report.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Seed of the random numbers.")]


def parse_time(text: str) -> float | str:
    """A number as such. The analysis reads any other text."""
    if not re.fullmatch(r"\d{1,8}(\.\d+)?", text := text.strip()):
        return text
    return int(text) if text.isdecimal() else float(text)


def load_study(path: Path | None, example: str) -> "Study":
    """The user's study, or else the bundled `example`."""
    from jaxowt import files

    return files.example_study(example) if path is None else files.read_study(path)


def emit(view: ModuleType, result: Any, *, json: bool, report: Path | None = None) -> None:
    """Show `result` through a module of `report/` that has `summary`, `content` and `page`."""
    from jaxowt.report._json import to_json

    if report is not None:
        write_atomically(report, view.page(result))
    print(to_json(view.content(result)) if json else printable(view.summary(result)))


@contextlib.contextmanager
def progress(description: str) -> Generator[Callable[[int, int], None]]:
    """A callback `(done, total)` that moves a bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
