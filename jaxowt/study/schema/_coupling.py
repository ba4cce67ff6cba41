"""The tables that tie hotspots together: `[coupling]`, and how their structures fail."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._hotspots import Hotspot
from jaxowt.study.schema._quantities import PositiveQuantitySpec, QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, Number, Positive, Section, Whole
from jaxowt.study.schema._targets import Targets
from jaxowt.study.schema._time import Date

UNNAMED = "structure"
"""The name of the one structure of a study whose hotspots name none."""

CORRELATED = {
    "stress_scale": ("stress", "scale"),
    "cycles_per_year": ("stress", "cycles_per_year"),
    "initial_depth": ("crack", "initial_depth"),
    "ln_c": ("crack", "ln_c"),
    "geometry": ("crack", "geometry"),
}
"""The inputs that can be correlated, and where a hotspot gives each."""


def _check_correlation(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{value:g} is outside the range. Give a value from 0 to 1.")
    return value


def _check_loss(value: float) -> float:
    if not 0 <= value <= 1 or abs(100 * value - round(100 * value)) > 1e-6:
        raise ValueError(
            f"found {value:g}. Give the share of the capacity that is lost with this member, "
            "from 0 to 1 in whole percent, such as 0.25."
        )
    return value


def _check_cost(spec: Any) -> Any:
    if (cost := centre(spec) or 0) < 0:
        raise ValueError(f"{cost:g} is negative. Give a value of at least 0.")
    return spec


_Correlation = Annotated[Number, AfterValidator(_check_correlation)]
_Cost = Annotated[QuantitySpec, AfterValidator(_check_cost)]


class Correlations(Section):
    """Of each input between two hotspots of one structure, in standard normal space."""

    stress_scale: _Correlation = 0.0
    cycles_per_year: _Correlation = 0.0
    initial_depth: _Correlation = 0.0
    ln_c: _Correlation = 0.0
    geometry: _Correlation = 0.0

    @property
    def given(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in CORRELATED if getattr(self, name) > 0}


class Coupling(Section):
    shared_campaigns: StrictBool = True
    campaign_cost: _Cost = 0.0
    engineering: Literal["each_campaign", "once"] = "each_campaign"
    inspection: Name | None = None
    repair: Name | None = None
    correlation: Correlations = Field(default_factory=Correlations)
    between_structures: _Correlation = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.shared_campaigns and (centre(self.campaign_cost) or self.engineering == "once"):
            key = "campaign_cost" if centre(self.campaign_cost) else "engineering"
            raise KeyProblem(key, "does not go with shared_campaigns = false. Remove one of them.")
        if self.between_structures and not self.correlation.given:
            raise KeyProblem(
                "between_structures",
                "is a share of the correlations within a structure, and none is given. "
                "Add one, such as correlation = { stress_scale = 0.5 }.",
            )
        return self


class StructureSpec(Targets):
    """A structure's own date, how it fails, and what that costs on top of its hotspots' failures.

    Its safety target is that of its own failure; by default it is the study's.
    """

    commissioned: Date | None = None
    failure: Literal["series", "k_out_of_n", "frame"] | None = None
    failure_cost: _Cost | None = None
    failure_downtime: Positive | None = None  # Years without `net_income` after a failure.
    k: Annotated[Whole, Field(ge=1)] | None = None
    capacity: Positive | None = None
    load: PositiveQuantitySpec | None = None
    members: dict[Name, Annotated[Number, AfterValidator(_check_loss)]] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.failure is None and self.model_dump(exclude_none=True).keys() != {"commissioned"}:
            raise KeyProblem("failure", 'missing. Give "series", "k_out_of_n" or "frame".')
        needed = {"k_out_of_n": ("k",), "frame": ("capacity", "load", "members")}
        for kind, keys in needed.items():
            for key in keys:
                if self.failure == kind and getattr(self, key) is None:
                    raise KeyProblem(key, f'missing. failure = "{kind}" takes {", ".join(keys)}.')
                if self.failure != kind and getattr(self, key) is not None:
                    raise KeyProblem(key, f'belongs to failure = "{kind}". Remove it.')
        return self


class CouplingTables(Section):
    """The part of a study that ties its hotspots together."""

    coupling: Coupling | None = None
    structure_defaults: StructureSpec | None = None
    structures: dict[Name, StructureSpec] = Field(default_factory=dict)
    # The reader turns these two into hotspots; see `_hotspot_tables.py`.
    hotspot_defaults: None = None
    tables: None = None
    table_notes: tuple[str, ...] = Field(default=(), exclude=True)
    """What was skipped or assumed in reading the spreadsheets."""
    table_files: tuple[str, ...] = Field(default=(), exclude=True)

    def structure_rule(self, name: str) -> StructureSpec | None:
        """How a structure fails.

        Args:
            name: The structure, as its hotspots name it.

        Returns:
            Its own table, or else `structure_defaults`. None if neither says how it fails.
        """
        spec = self.structures.get(name, self.structure_defaults)
        return None if spec is None or spec.failure is None else spec


def hotspots_by_structure(hotspots: Sequence[Hotspot]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for index, hotspot in enumerate(hotspots):
        groups.setdefault(hotspot.structure or UNNAMED, []).append(index)
    return groups


def check_structures(tables: CouplingTables, hotspots: Sequence[Hotspot]) -> None:
    """Raise a `KeyProblem` unless the hotspots and the structures fit each other."""
    layout = hotspots_by_structure(hotspots)
    named = [hotspot.structure is not None for hotspot in hotspots]
    if any(named) and not all(named):
        key = ("hotspots", named.index(False), "structure")
        raise KeyProblem(key, "missing. Other hotspots name their structure: name this one's.")
    spellings: dict[str, str] = {}
    for name, indices in layout.items():
        if (first := spellings.setdefault("".join(name.casefold().split()), name)) != name:
            raise KeyProblem(
                ("hotspots", indices[0], "structure"),
                f"'{name}' differs from '{first}' only in case or blanks. "
                "Spell one structure alike, or name two apart.",
            )
    for name in tables.structures:
        if name not in layout:
            fix = suggest(name, layout) if any(named) else f'Give them structure = "{name}".'
            raise KeyProblem(("structures", name), f"no hotspot is on this structure. {fix}")
    for name, indices in layout.items():
        rule = tables.structure_rule(name)
        at = ("structures", name) if name in tables.structures else ("structure_defaults",)
        if rule is not None and (rule.k or 0) > len(indices):
            raise KeyProblem(
                (*at, "k"),
                f"{rule.k} is above n = {len(indices)}, the number of hotspots on '{name}'. "
                f"Give how many must stand, from 1 to {len(indices)}.",
            )
        members = None if rule is None else rule.members
        for index in indices:
            member, key = hotspots[index].member, ("hotspots", index, "member")
            if members is None and member is not None:
                raise KeyProblem(key, f"'{name}' is no frame, so it has no members. Remove it.")
            if members is not None and member not in members:
                found = "missing" if member is None else f"'{member}' is not known"
                fix = suggest(member or "", members)
                raise KeyProblem(key, f"{found} in {'.'.join(at)}.members. {fix}")
