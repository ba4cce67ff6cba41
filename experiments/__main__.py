"""`python -m experiments [NAME] [--quick] [--json]`, or `--all` to see that each still runs."""

import argparse
import ast
import importlib
import sys
from pathlib import Path

from experiments import Failed, Row, Skipped
from jaxowt._errors import suggest
from jaxowt.report._json import to_json
from jaxowt.report._text import table


def _catalogue() -> dict[str, str]:
    """Each experiment's name and the first line of its docstring, without importing it."""
    paths = sorted(Path(__file__).parent.glob("[!_]*.py"))
    texts = [ast.get_docstring(ast.parse(path.read_bytes())) or "" for path in paths]
    return {p.stem.replace("_", "-"): t.split("\n")[0] for p, t in zip(paths, texts, strict=True)}


def _figure(value: float | None, digits: int = 5) -> str:
    return "" if value is None else f"{float(value):.{digits}g}"


def _rows(arguments: argparse.Namespace, names: list[str]) -> list[Row]:
    if arguments.all is not None:
        return importlib.import_module("experiments._all").run(names, arguments.all)
    module = importlib.import_module(f"experiments.{arguments.name.replace('-', '_')}")
    return module.run(arguments.quick)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments")
    parser.add_argument("name", nargs="?", help="leave out to list the experiments")
    parser.add_argument("--quick", action="store_true", help="smaller samples, fewer cases")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--all",
        type=float,
        nargs="?",
        const=20.0,
        metavar="SECONDS",
        help="run each with --quick, and stop a long one that is set up after SECONDS (20)",
    )
    arguments, catalogue = parser.parse_args(), _catalogue()
    if arguments.name is not None and arguments.all is not None:
        parser.error("give a name or --all, not both")
    if arguments.name is None and arguments.all is None:
        listing = [{"name": name, "description": text} for name, text in catalogue.items()]
        plain = table(["Experiment", "What it shows"], catalogue.items(), left=2)
        print(to_json({"experiments": listing}) if arguments.json else plain)
        return
    if arguments.all is None and arguments.name not in catalogue:
        parser.error(f"no experiment '{arguments.name}'. {suggest(arguments.name, catalogue)}")
    try:
        rows, trouble = _rows(arguments, list(catalogue)), {}
    except Skipped as reason:
        rows, trouble = [], {"skipped": str(reason)}
        print(f"skipped: {reason}", file=sys.stderr)
    except Failed as reason:
        rows, trouble = reason.rows, {"failed": str(reason)}
        print(f"failed: {reason}", file=sys.stderr)
    if arguments.json:
        print(to_json({"name": arguments.name, "rows": [r._asdict() for r in rows], **trouble}))
    elif rows:
        cells = [
            (r.name, _figure(r.ours), _figure(r.error, 2), _figure(r.reference), r.unit)
            for r in rows
        ]
        lines = table(["", "ours", "±", "reference", "unit"], cells).split("\n")
        for line, note in zip(lines, ["", *(row.note for row in rows)], strict=True):
            print(f"{line}  {note}".rstrip())
    if "failed" in trouble:
        sys.exit(1)


if __name__ == "__main__":
    main()
