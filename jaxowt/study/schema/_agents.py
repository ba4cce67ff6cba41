"""The `[agents]` table of a study: a structure whose components each have an agent."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._actions import PoDSpec
from jaxowt.study.schema._quantities import DistributionSpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive, Section, Whole
from jaxowt.study.schema.joint._joint import Joint

MOST_AGENTS = 200


class ComponentSpec(Joint):
    """A kind of hotspot. Without prices it cannot be reached, and only adds risk."""

    inspection_cost: Positive | None = None
    repair_cost: Positive | None = None
    sensor_cost: Positive | None = None
    pod: PoDSpec | None = None

    @model_validator(mode="after")
    def _check_component(self) -> Self:
        keys = "inspection_cost", "repair_cost", "pod"
        if any(getattr(self, key) is not None for key in (*keys, "sensor_cost")):
            for key in (key for key in keys if getattr(self, key) is None):
                raise KeyProblem(
                    key, f"missing. A component that can be reached needs {', '.join(keys)}."
                )
        if isinstance(self.crack.critical_depth, DistributionSpec):
            raise KeyProblem(("crack", "critical_depth"), "the depth grid needs a fixed number.")
        if self.stress.measurements:
            raise KeyProblem(
                ("stress", "measurements"), "agents plan a new structure. Put them in the scale."
            )
        return self


class LevelSpec(Section):
    component: Name
    count: Annotated[Whole, Field(ge=1, le=MOST_AGENTS)]
    needed: Annotated[Whole, Field(ge=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.needed > self.count:
            raise KeyProblem(
                "needed", f"{self.needed} is more than count = {self.count}. Lower it."
            )
        if self.count - self.needed > 20:
            raise KeyProblem("needed", f"at most 20 may fail. Give {self.count - 20} or more.")
        return self


class SensorsSpec(Section):
    """Leave out `virtual_noise_cov` for strain sensors with no virtual monitoring after them."""

    noise_cov: Annotated[Positive, Field(le=1)]
    virtual_noise_cov: Annotated[NonNegative, Field(le=1)] | None = None
    virtual_drift_cov: Annotated[NonNegative, Field(le=1)] = 0.0


class AgentsSpec(Section):
    failure_cost: Positive
    campaign_cost: NonNegative = 0.0
    depth_states: Annotated[Whole, Field(ge=4, le=60)] = 30
    depth_grid: Literal["linear", "logarithmic"] = "logarithmic"
    smallest_depth: Positive = 0.01
    load_states: Annotated[Whole, Field(ge=3, le=40)] | None = None
    sensors: SensorsSpec | None = None
    components: Annotated[dict[Name, ComponentSpec], Field(min_length=1, max_length=8)]
    levels: Annotated[tuple[LevelSpec, ...], Field(min_length=1, max_length=20)]

    def agent_names(self) -> list[str]:
        """Such as `above_water 3`: the components of a kind are numbered through the levels."""
        kinds = [level.component for level in self.levels for _ in range(level.count)]
        return [
            f"{kind} {kinds[: index + 1].count(kind)}"
            for index, kind in enumerate(kinds)
            if self.components[kind].repair_cost is not None
        ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, level in enumerate(self.levels):
            if level.component not in self.components:
                raise KeyProblem(
                    ("levels", index, "component"),
                    f"there is no [agents.components.{level.component}] table. "
                    f"{suggest(level.component, self.components)}",
                )
        for name, spec in self.components.items():
            at = "components", name
            if all(level.component != name for level in self.levels):
                raise KeyProblem(at, "no level uses it. Add it to a level, or remove it.")
            if self.smallest_depth >= (centre(spec.crack.critical_depth) or 0):
                raise KeyProblem(
                    "smallest_depth", f"not below the critical depth of {name}. Give both in mm."
                )
            if self.sensors is None and spec.sensor_cost is not None:
                raise KeyProblem((*at, "sensor_cost"), "add [agents.sensors], or remove this.")
            if self.sensors is not None and spec.repair_cost is not None:
                if spec.sensor_cost is None:
                    raise KeyProblem((*at, "sensor_cost"), "missing. [agents.sensors] needs it.")
                if not isinstance(spec.stress.scale, DistributionSpec):
                    raise KeyProblem(
                        (*at, "stress", "scale"),
                        "a sensor can tell nothing about a fixed number. Give a distribution.",
                    )
        if not 1 <= (agents := len(self.agent_names())) <= MOST_AGENTS:
            raise KeyProblem(
                "levels",
                f"{agents} components have prices. Give prices to from 1 to {MOST_AGENTS}.",
            )
        return self
