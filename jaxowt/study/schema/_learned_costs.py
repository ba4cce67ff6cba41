"""Cost ranges learned from invoices: a small TOML file that a study names in `learned_costs`."""

import json
from typing import Annotated, Any, NewType, Self

import numpy as np
from pydantic import Field, PlainValidator, SerializeAsAny, model_serializer, model_validator

from jaxowt.study.schema._section import KeyProblem, Name, Positive, Section, Whole

FORMAT = 1
WRITE_AGAIN = "Write the file again with: jaxowt cost STUDY --invoices TABLE --out FILE"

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
            raise KeyProblem("inputs", f"a key appears twice. {WRITE_AGAIN}")
        if [len(row) for row in self.correlation] != [size] * size:
            raise KeyProblem("correlation", f"not {size} rows of {size} numbers. {WRITE_AGAIN}")
        matrix = np.array(self.correlation)
        if not (
            np.isfinite(matrix).all()
            and np.allclose(matrix, matrix.T)
            and np.allclose(np.diag(matrix), 1)
            and np.linalg.eigvalsh(matrix)[0] > 1e-6
        ):
            raise KeyProblem("correlation", f"not a correlation matrix. {WRITE_AGAIN}")
        return self

    def to_toml(self) -> str:
        """The file that a study names in `learned_costs`.

        Returns:
            Its text.
        """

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


class UnreadCosts(Section):
    """The name of a file of learned costs, until `load_files` puts them in its place."""

    file: str

    @model_serializer
    def _as_written(self) -> str:
        return self.file


def _parse(value: Any) -> LearnedCosts | UnreadCosts:
    if isinstance(value, str):
        return UnreadCosts(file=value)
    return value if isinstance(value, UnreadCosts) else LearnedCosts.model_validate(value)


LearnedCostsFile = SerializeAsAny[
    Annotated[LearnedCosts | UnreadCosts, PlainValidator(_parse, str)]
]
