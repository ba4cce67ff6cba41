"""Cost ranges learned from invoices: a small TOML file that a study names in `learned_costs`."""

import json
import tomllib
from pathlib import Path
from typing import Annotated, Any, NewType, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from jaxowt._io import decode_text, read_bytes
from jaxowt.study.schema._section import KeyProblem, Name, Positive, Section, Whole

FORMAT = 1
_AGAIN = "Write the file again with: jaxowt cost STUDY --invoices TABLE --out FILE"

# Not a `float` to `Section`, so that a plan reports no elasticities to correlations.
_Coefficient = NewType("_Coefficient", float)
_Size = Annotated[Positive, Field(ge=1e-15)]  # Its square is still above zero in float32.


class LearnedInput(Section):
    """A lognormal input of the next campaign."""

    key: str
    started_from: str  # The range before the invoices, to notice when a study has changed it.
    mean: _Size
    cov: _Size


class LearnedCosts(Section):
    """Jointly lognormal inputs, with the correlations of their logarithms."""

    format: Whole
    currency: Name
    invoices: Whole
    correlation: tuple[tuple[_Coefficient, ...], ...]
    inputs: Annotated[tuple[LearnedInput, ...], Field(min_length=1, max_length=500)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.inputs)
        if len({each.key for each in self.inputs}) < size:
            raise KeyProblem("inputs", f"a key appears twice. {_AGAIN}")
        if [len(row) for row in self.correlation] != [size] * size:
            raise KeyProblem("correlation", f"not {size} rows of {size} numbers. {_AGAIN}")
        matrix = np.array(self.correlation)
        if not (
            np.isfinite(matrix).all()
            and np.allclose(matrix, matrix.T)
            and np.allclose(np.diag(matrix), 1)
            and np.linalg.eigvalsh(matrix)[0] > 1e-6
        ):
            raise KeyProblem("correlation", f"not a correlation matrix. {_AGAIN}")
        return self

    def to_toml(self) -> str:
        def quoted(text: str) -> str:  # JSON's escapes are TOML's, but JSON leaves DEL as it is.
            return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")

        lines = [
            '# Cost ranges learned from invoices. A study uses them with learned_costs = "FILE".',
            f"format = {self.format}",
            f"currency = {quoted(self.currency)}",
            f"invoices = {self.invoices}",
            "correlation = [  # Of the inputs' logarithms, in the order below.",
            *(f"  {list(row)}," for row in self.correlation),
            "]",
        ]
        for each in self.inputs:
            lines += ["", "[[inputs]]", f"key = {quoted(each.key)}"]
            lines += [f"started_from = {quoted(each.started_from)}"]
            lines += [f"mean = {each.mean}", f"cov = {each.cov}"]
        return "\n".join(lines) + "\n"


def _load(value: Any, info: ValidationInfo) -> Any:
    """Replace a file's name, relative to the study, by its table."""
    if not isinstance(value, str):
        return value
    path = Path((info.context or {}).get("source", "study")).parent / value
    text = decode_text(read_bytes(path, limit=16 << 20), str(path))
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}. {_AGAIN}") from None
    version = table.get("format")
    if type(version) is int and version > FORMAT:
        raise ValueError(f"{path} has format {version}; this release reads {FORMAT}. Upgrade it.")
    if not {"correlation", "inputs"} <= table.keys():
        raise ValueError(f"{path} holds no learned costs. {_AGAIN}")
    return table


LearnedCostsFile = Annotated[LearnedCosts, BeforeValidator(_load, str)]
