"""The stage after validation: the loads, measurements and costs that a study names are read."""

import contextlib
import tomllib
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TypeGuard

from pydantic import ValidationError

from jaxowt._errors import InputError
from jaxowt._io import decode_text, read_bytes
from jaxowt.study._messages import describe, refusal
from jaxowt.study.schema._cost_tables import check_learned
from jaxowt.study.schema._hotspots import CrackHotspot, Hotspot
from jaxowt.study.schema._learned_costs import FORMAT, WRITE_AGAIN, LearnedCosts, UnreadCosts
from jaxowt.study.schema._section import KeyProblem
from jaxowt.study.schema._study import Study
from jaxowt.study.schema.joint._measurements import measured_files


def load_files(study: Study, placed: Callable[[list[str]], list[str]] | None = None) -> Study:
    """The study with its measurements and learned costs read; itself, if they already are.

    Every analysis that uses either begins with this, since `Study.model_validate` reads no file.

    Args:
        study: Its files are relative to the folder of its `source`.
        placed: Puts the place before each `key: problem`. By default that is the `source`.
    """
    folder, problems, update = Path(study.source).parent, [], {}
    if isinstance(study.learned_costs, UnreadCosts):
        with _noting(problems, "learned_costs"):
            update["learned_costs"] = _learned_costs(folder / study.learned_costs.file)
        if not problems:
            with _noting(problems):
                check_learned(study, update["learned_costs"])
    if any(map(_names_loads, study.hotspots)):
        study = _with_loads(study, problems)
    if any(map(_is_unread, study.hotspots)):
        update["hotspots"] = tuple(
            _measured(hotspot, index, folder, problems) if _is_unread(hotspot) else hotspot
            for index, hotspot in enumerate(study.hotspots)
        )
    if problems:
        raise refusal(placed(problems) if placed else [f"{study.source}: {p}" for p in problems])
    if "hotspots" in update:
        update["table_files"] = (*study.table_files, *measured_files(update["hotspots"]))
    return study.model_copy(update=update) if update else study


@contextlib.contextmanager
def _noting(problems: list[str], *at: str | int) -> Generator[None]:
    """Adds what goes wrong below the key `at` to `problems`, so that one run lists them all."""
    try:
        yield
    except ValidationError as error:
        problems += [describe({**each, "loc": at + each["loc"]}) for each in error.errors()]
    except (KeyProblem, InputError) as error:
        key = at + error.key if isinstance(error, KeyProblem) else at
        problems.append(f"{'.'.join(map(str, key))}: {error}")


def _learned_costs(path: Path) -> LearnedCosts:
    text = decode_text(read_bytes(path, limit=16 << 20), str(path))
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {WRITE_AGAIN}") from None
    version = table.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(f"{path} has format {version}; this release reads {FORMAT}. Upgrade it.")
    if not {"correlation", "inputs"} <= table.keys():
        raise InputError(f"{path} holds no learned costs. {WRITE_AGAIN}")
    return LearnedCosts.model_validate(table)


def _names_loads(hotspot: Hotspot) -> TypeGuard[CrackHotspot]:
    if not isinstance(hotspot, CrackHotspot):
        return False
    wind = hotspot.stress.wind
    return hotspot.stress.loads is not None or (wind is not None and wind.loaded is None)


def _with_loads(study: Study, problems: list[str]) -> Study:
    from jaxowt.study.records._stress_files import load_stress  # Polars is slow to import.

    hotspots, files, notes, read = list(study.hotspots), [], [], {}
    for index, hotspot in enumerate(study.hotspots):
        if _names_loads(hotspot):
            with _noting(problems, "hotspots", index, "stress"):
                hotspots[index], own, warnings = load_stress(study, hotspot, read)
                files, notes = files + own, notes + warnings
    return study.model_copy(
        update={
            "hotspots": tuple(hotspots),
            "table_files": (*study.table_files, *dict.fromkeys(files)),
            "table_notes": (*study.table_notes, *notes),
        }
    )


def _is_unread(hotspot: Hotspot) -> TypeGuard[CrackHotspot]:
    return isinstance(hotspot, CrackHotspot) and any(
        measurement.unread for measurement in hotspot.stress.measurements
    )


def _measured(hotspot: CrackHotspot, index: int, folder: Path, problems: list[str]) -> Hotspot:
    # Polars is slow to import.
    from jaxowt.study.records._measurements import check_named_once, load_measurement

    at, loaded = ("hotspots", index, "stress", "measurements"), []
    for number, measurement in enumerate(hotspot.stress.measurements):
        with _noting(problems, *at, number):
            loaded.append(load_measurement(measurement, folder))
    if len(loaded) == len(hotspot.stress.measurements):
        with _noting(problems, *at):
            check_named_once(loaded)
    stress = hotspot.stress.model_copy(update={"measurements": tuple(loaded)})
    return hotspot.model_copy(update={"stress": stress})
