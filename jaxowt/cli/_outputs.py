"""The check that a command's output files overwrite neither its inputs nor one another."""

from pathlib import Path

from jaxowt._errors import InputError
from jaxowt._io import check_writable


def check_outputs(*inputs: str | Path | None, **outputs: Path | None) -> None:
    """Refuse before the work begins. `outputs` go by the names of their options."""
    flags: dict[Path, str] = {}
    for option, path in outputs.items():
        if path is not None:
            check_writable(path, *inputs)
            flag = f"--{option.replace('_', '-')}"
            if (other := flags.setdefault(path.resolve(), flag)) != flag:
                raise InputError(f"{path}: {other} and {flag} need different files. Name another.")
