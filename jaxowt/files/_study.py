"""The top level of a study."""

from pydantic import Field

from jaxowt.files._pricing import CostTables
from jaxowt.files._section import Name

FORMAT = 1


class Study(CostTables):
    """A validated study file."""

    format: int
    name: Name = "Study"
    source: str = Field(default="study", exclude=True)
    """Where the study came from, for messages and for the files that it names."""
