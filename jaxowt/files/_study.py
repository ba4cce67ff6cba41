"""The top level of a study."""

from pydantic import Field

from jaxowt.files._section import Name, Section

FORMAT = 1


class Study(Section):
    """A validated study file."""

    format: int
    name: Name = "Study"
    currency: Name | None = None
    source: str = Field(default="study", exclude=True)
    """Where the study came from, for messages and for the files that it names."""
