"""From a TOML file to a validated study, or to a message with the key and the fix."""

import os
import re
import tomllib
from typing import Any

from pydantic import ValidationError

from jaxowt._errors import InputError
from jaxowt._io import decode_text, read_bytes
from jaxowt.study._messages import describe, refusal, show
from jaxowt.study.records._hotspot_tables import expand
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._study import FORMAT, Study


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read and validate a study, and load the spreadsheets, measurements and costs that it names.

    Args:
        path: A TOML file. The files that it names are relative to its folder.

    Returns:
        The study, for `plan` and the other analyses.

    Raises:
        InputError: With the file, the key and the fix of each problem.

    Example:
        >>> from pathlib import Path
        >>> from jaxowt import files, read_study
        >>> _ = Path("joint.toml").write_text(files.example_text("joint"), encoding="utf-8")
        >>> read_study("joint.toml").years
        25
    """
    source = os.fspath(path)
    return parse_study(decode_text(read_bytes(path, limit=16 << 20), source), source=source)


def parse_study(text: str, *, source: str = "study") -> Study:
    r"""As `read_study`, from the text of a study.

    Args:
        text: The study, in TOML.
        source: What messages call the study. The files that it names are relative to the folder
            of this path; by default, to the working folder.

    Returns:
        The study, with those files loaded.

    Raises:
        InputError: With the key and the fix of each problem.

    Example:
        >>> from jaxowt.files import parse_study
        >>> parse_study("format = 1\nyears = 0")
        Traceback (most recent call last):
        jaxowt._errors.InputError: study: years: found 0. Give a value of at least 1.
    """
    table = _parse_toml(text, source)
    if not table:
        raise InputError(f"{source}: the file is empty. `jaxowt example joint` prints a study.")
    version = table.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{source}: format: {version} is newer than this release reads ({FORMAT}). "
            "Upgrade jaxowt."
        )
    if type(version) is not int or version < 1:
        found = "missing" if version is None else f"{show(version)} is not a format version"
        raise InputError(f"{source}: format: {found}. Begin the study with format = {FORMAT}.")
    found = expand(table, source)
    try:
        study = Study.model_validate(found.table)
    except ValidationError as error:
        raise refusal(found.messages(map(describe, error.errors()))) from None
    read = {"table_notes": tuple(found.notes), "table_files": tuple(found.files)}
    return load_files(study.model_copy(update={"source": source, **read}), found.messages)


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        fix = "Correct the TOML; `jaxowt example joint` prints a valid study."
        if re.search("[“”‘’−–\u00a0]", line):
            fix = "Replace typographic quotes, dashes and spaces by plain ones."
        elif re.search(r"\d,\d", line):
            fix = "Write numbers with a decimal point and no commas, as in 12_000.5."
        quoted = f" in {show(line)}" if line else ""
        raise InputError(f"{source}: not valid TOML: {error}{quoted}. {fix}") from None
