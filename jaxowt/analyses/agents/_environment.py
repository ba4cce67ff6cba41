"""The environment that a study's `[agents]` table describes."""

import math

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt.planning.agents._component import Component
from jaxowt.planning.agents._environment import Environment, Level, Sensing, make_environment
from jaxowt.study.build._actions import detection_curve
from jaxowt.study.build._hotspot import discount_factor
from jaxowt.study.build._joint import crack_model
from jaxowt.study.schema._agents import AgentsSpec
from jaxowt.study.schema._quantities import centre
from jaxowt.study.schema._study import Study
from jaxowt.study.schema._targets import TARGET_KEYS


def agents_table(study: Study) -> AgentsSpec:
    """The study's table, once the rest of the study is known to suit it."""
    if study.agents is None:
        raise InputError(f"{study.source}: agents: missing. `jaxowt example turbine` prints one.")
    if study.years is None:
        raise InputError(f"{study.source}: years: missing. Give the service life.")
    if study.discount_rate is None and study.discount_factor is None:
        raise InputError(f"{study.source}: discount_rate: missing. Give it, or discount_factor.")
    if not isinstance(study.years, int):
        raise InputError(
            f"{study.source}: years: agents act in whole years, and {study.years} is none. "
            f"Give {math.floor(study.years)} or {math.ceil(study.years)}."
        )
    if study.years_in_service:
        key = "today" if study.today else "years_in_service"
        remove = "it with commissioned" if study.today else "it"
        raise InputError(
            f"{study.source}: {key}: agents are trained from year 0. Remove {remove}, and "
            "give the records so far to `jaxowt agents next`."
        )
    for key in TARGET_KEYS:
        if getattr(study, key) is not None:
            raise InputError(
                f"{study.source}: {key}: agents keep no limit. Remove it, or use `jaxowt plan`."
            )
    return study.agents


def agent_environment(study: Study, *, lives: int = 1 << 20) -> Environment:
    """The multi-agent POMDP of a study's structure, with its virtual monitoring if it has any.

    The tables are counted from the same lives every time, so every seed meets one environment.

    Args:
        study: A study with `years`, a discount and `[agents]`.
        lives: The simulated cracks for each kind of component.

    Returns:
        The environment, for the functions of `jaxowt.planning.agents`.

    Raises:
        InputError: If the study lacks those keys, is in service, or has a limit on the risk.
    """
    spec, years = agents_table(study), int(study.years or 0)
    spacing = np.linspace if spec.depth_grid == "linear" else np.geomspace
    loads = spec.load_states or (1 if spec.sensors is None else 20)
    components = {}
    for index, (name, each) in enumerate(spec.components.items()):
        key = jax.random.key(index)
        if each.design is not None:
            from jaxowt.analyses.plan._design import (
                assess_design,  # Its solvers are slow to import.
            )

            assess_design(each, years, key, f"{study.source}: agents.components.{name}")
        edges = spacing(
            spec.smallest_depth, centre(each.crack.critical_depth) or 0, spec.depth_states - 1
        )
        pod = None if each.pod is None else detection_curve(each.pod)
        components[name] = Component.from_crack_model(
            key, crack_model(each, years), edges, pod, years=years, loads=loads, lives=lives
        )
    levels = []
    for level in spec.levels:
        each = spec.components[level.component]
        prices = each.inspection_cost, each.repair_cost, each.sensor_cost or 0.0
        levels.append(Level(components[level.component], level.count, level.needed, *prices))
    sensors = None
    if (given := spec.sensors) is not None:
        virtual = given.virtual_noise_cov is not None
        model = given.virtual_noise_cov or 0.0, given.virtual_drift_cov
        sensors = Sensing(given.noise_cov, virtual, *model)
    return make_environment(
        levels,
        failure_cost=spec.failure_cost,
        discount=float(discount_factor(study)),
        campaign_cost=spec.campaign_cost,
        sensors=sensors,
    )
