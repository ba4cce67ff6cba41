"""The uncorrelated k-out-of-n system of IMP-MARL (Leroy et al., NeurIPS 2023)."""

import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt.belief._detection import ExponentialPoD
from jaxowt.fatigue._paris import paris_model
from jaxowt.planning.agents._component import Component
from jaxowt.planning.agents._environment import Environment, Level, make_environment
from jaxowt.probability._quantities import exponential, normal


def benchmark_component(key: PRNGKeyArray, *, lives: int = 1 << 20) -> Component:
    """The benchmark's 30 depths over 30 years, counted from our crack model with its inputs.

    Args:
        key: A JAX random key.
        lives: The simulated cracks from which the tables are counted.

    Returns:
        The component, with one class of load.
    """
    model = paris_model(
        initial_depth=exponential(mean=1.0),
        critical_depth=20.0,
        ln_c=normal(mean=-35.2, std=0.5),
        m=3.5,
        stress_scale=normal(mean=70.0, std=10.0),
        stress_shape=1.0,  # The mean range is then the scale itself.
        cycles_per_year=1e6,
        stress_range="mean",
    )
    edges, pod = np.geomspace(1e-4, 20.0, 29), ExponentialPoD(8.0)
    return Component.from_crack_model(key, model, edges, pod, years=30, lives=lives)


def benchmark_environment(
    component: Component, k: int, n: int, *, campaign: bool = False
) -> Environment:
    """The uncorrelated k-out-of-n system of IMP-MARL, at the benchmark's prices.

    Args:
        component: As from `benchmark_component`.
        k: The components that must stand.
        n: The components in all, each with an agent.
        campaign: If true, an inspection costs 0.2 and not 1, and each year with any work costs 5.

    Returns:
        The environment. A repair costs 20 and failure 10,000, and the discount factor is 0.95.

    Raises:
        InputError: Unless `k` is from 1 to `n`.
    """
    level = Level(component, n, k, inspection_cost=0.2 if campaign else 1.0, repair_cost=20.0)
    return make_environment([level], failure_cost=1e4, discount=0.95, campaign_cost=5.0 * campaign)
