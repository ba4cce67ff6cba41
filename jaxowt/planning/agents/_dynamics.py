"""`reset` and `step`: a year of growth, costs and Bayesian updates (Hlaing, Algorithm 1).

No true crack is drawn. The state is the beliefs, and each result is drawn from what they predict.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxowt._shapes import check_shapes
from jaxowt.belief._numerics import dot
from jaxowt.planning.agents._environment import (
    INSPECT,
    REPAIR,
    SENSOR,
    ComponentOutlook,
    Environment,
)
from jaxowt.planning.agents._growth import grow

NO_SENSOR, PHYSICAL, VIRTUAL = 0, 1, 2


class State(NamedTuple):
    """What is known at the start of a year: the belief state of the POMDP.

    Attributes:
        year: Counted from 0.
        belief: Each component's probabilities of depth and load, (agents, states).
        ahead: The same after this year's growth.
        outlook: What those beliefs predict.
        failed: The probability that each component has failed, (agents,).
        system: The probability that the structure has.
        age: Each component's years since it was new or repaired, (agents,).
        detections: Its detections in a row, up to last year, (agents,).
        sensor: 0 for none, 1 for a strain sensor, 2 for virtual monitoring, (agents,).
        model_noise: The ε of virtual monitoring, as in `Sensing`, (agents,).
    """

    year: Int[Array, "*episodes"]
    belief: Float[Array, "*episodes agents states"]
    ahead: Float[Array, "*episodes agents states"]
    outlook: ComponentOutlook
    failed: Float[Array, "*episodes agents"]
    system: Float[Array, "*episodes"]
    age: Int[Array, "*episodes agents"]
    detections: Int[Array, "*episodes agents"]
    sensor: Int[Array, "*episodes agents"]
    model_noise: Float[Array, "*episodes agents"]


class Observations(NamedTuple):
    """A year's results. An entry counts only where there was an inspection, or a sensor.

    Attributes:
        found: Whether a crack was found, (agents,).
        reading: Of the stress scale, in MPa; NaN for none, (agents,).
        model_noise: The ε that virtual monitoring reported with it, (agents,).
    """

    found: Bool[Array, " agents"]
    reading: Float[Array, " agents"]
    model_noise: Float[Array, " agents"]


def _predict(
    env: Environment, year: Array, belief: Array, age: Array
) -> tuple[Array, ComponentOutlook]:
    kinds, ages, jumps, states = env.growth.shape
    kind = np.array(env.kinds)
    ahead = grow(env.growth.reshape(-1, jumps, states), age + kind * ages, belief, env.loads)
    every = dot(ahead, env.probes[year]).reshape(env.agents, kinds, -1)
    own = sum(jnp.where((kind == k)[:, None], every[:, k], 0.0) for k in range(kinds))
    return ahead, ComponentOutlook(*jnp.transpose(own))


def _state(env: Environment, year: Array, belief: Array, age: Array, *others: Array) -> State:
    failed = belief[:, -env.loads :].sum(1)
    prediction = _predict(env, year, belief, age)
    return State(year, belief, *prediction, failed, env.system_failure(year, failed), age, *others)


def reset(env: Environment) -> State:
    """A new structure with no sensors. Nothing in it is random.

    Args:
        env: The structure, from `make_environment`.

    Returns:
        The state in year 0.
    """
    zero = jnp.zeros(env.agents, jnp.int32)
    belief = env.start[np.array(env.kinds)]
    return _state(env, jnp.zeros((), jnp.int32), belief, zero, zero, zero, 0 * belief[:, 0])


def _inspected(env: Environment, state: State, actions: Array, found: Array) -> Array:
    """(agents, depths, loads): the grown beliefs, given the inspections' results."""
    detection, outlook = env.detection[np.array(env.kinds)], state.outlook
    chance = jnp.maximum(jnp.where(found, outlook.found, outlook.missed), 1e-30)
    likelihood = jnp.where(found[:, None], detection, 1 - detection) * (1 / chance)[:, None]
    likelihood = jnp.where((actions % SENSOR == INSPECT)[:, None], likelihood, 1.0)
    return state.ahead.reshape(env.agents, -1, env.loads) * likelihood[:, :, None]


def _load_weights(belief: Array) -> Array:
    return sum(belief.swapaxes(0, 1), start=0.0)  # ty: ignore[invalid-explicit-return]


def _reading_model(
    env: Environment, state: State, model_noise: Array
) -> tuple[Array, Array, Array]:
    """The width of a class of load, and the mean and deviation of a reading from each class."""
    assert env.sensors is not None
    edges = env.load_edges[np.array(env.kinds)]
    width, centres = edges[:, 1:2], (edges[:, 1:] + edges[:, :-1]) / 2
    cov = env.sensors.noise + jnp.where(state.sensor == VIRTUAL, model_noise, 0.0)
    return width, centres, jnp.sqrt((cov[:, None] * centres) ** 2 + width**2 / 12)


def _reading_likelihood(env: Environment, state: State, seen: Observations) -> Array:
    """(agents, loads): of the class that each reading falls in. The outer two are open."""
    width, centres, deviation = _reading_model(env, state, seen.model_noise)
    band = jnp.floor(jnp.nan_to_num(seen.reading)[:, None] / width).clip(0, env.loads - 1)
    low = jnp.where(band == 0, -1e9, band * width) - centres
    high = jnp.where(band == env.loads - 1, 1e9, (band + 1) * width) - centres
    # Mirrored into the upper tail, where erfc keeps its digits.
    near, far = jnp.maximum(low, -high), jnp.maximum(high, -low)
    likelihood = erfc(near / (2**0.5 * deviation)) - erfc(far / (2**0.5 * deviation)) + 1e-30
    read = (state.sensor != NO_SENSOR) & ~jnp.isnan(seen.reading)
    return jnp.where(read[:, None], likelihood, 1.0)


def draw_observations(
    key: PRNGKeyArray, env: Environment, state: State, actions: Array
) -> Observations:
    """Results as the beliefs predict them. Equal keys give policies common random numbers."""
    uniform = jax.random.uniform(key, (1 if env.sensors is None else 4, env.agents), minval=1e-7)
    found = uniform[0] < state.outlook.found
    if env.sensors is None:
        return Observations(found, jnp.full(env.agents, jnp.nan), state.model_noise)
    drift, error = 2**0.5 * jax.lax.erf_inv(2 * uniform[2:] - 1)
    model_noise = state.model_noise * jnp.abs(1 + env.sensors.drift * drift)
    _, centres, deviation = _reading_model(env, state, model_noise)
    weights = _load_weights(_inspected(env, state, actions, found))
    below = dot(weights, np.tri(env.loads, dtype=weights.dtype).T)
    load = jnp.sum(below[:, :-1] < uniform[1][:, None] * below[:, -1:], 1, keepdims=True)
    reading = jnp.take_along_axis(centres + deviation * error[:, None], load, 1)[:, 0]
    return Observations(found, reading, model_noise)


def advance(
    env: Environment, state: State, actions: Int[Array, " agents"], seen: Observations
) -> State:
    """The belief update: a year of growth, and Bayes' rule on its results (Hlaing, Algorithm 1).

    Args:
        env: The structure, from `make_environment`.
        state: What is known at the start of the year.
        actions: Each agent's action, as for `step`, (agents,).
        seen: What the inspections and sensors reported.

    Returns:
        The state a year later.

    Raises:
        InputError: If an argument does not have one entry for each agent.
    """
    check_shapes(
        kinds=(env.kinds, "agents"),
        actions=(actions, "agents"),
        found=(seen.found, "agents"),
        reading=(None if env.sensors is None else seen.reading, "agents"),
        belief=(state.belief, f"agents {env.start.shape[1]}"),
    )
    belief = _inspected(env, state, actions, seen.found)
    repaired = actions % SENSOR == REPAIR
    sensor, model_noise = state.sensor, state.model_noise
    if env.sensors is not None:
        likelihood = _reading_likelihood(env, state, seen)
        likelihood /= jnp.sum(_load_weights(belief) * likelihood, 1, keepdims=True)
        belief *= likelihood[:, None]
        stays = (sensor != NO_SENSOR) & ~repaired & jnp.asarray(env.sensors.virtual, bool)
        model_noise = jnp.where(sensor == VIRTUAL, seen.model_noise, env.sensors.model_noise)
        sensor = jnp.where(actions >= SENSOR, PHYSICAL, stays * VIRTUAL).astype(sensor.dtype)
        model_noise = jnp.where(sensor == VIRTUAL, model_noise, 0.0)
    new = env.start[np.array(env.kinds)].reshape(belief.shape)
    belief = jnp.where(repaired[:, None, None], new, belief).reshape(state.belief.shape)
    age = jnp.where(repaired, 0, state.age + 1)
    detections = jnp.where((actions % SENSOR == INSPECT) & seen.found, state.detections + 1, 0)
    return _state(env, state.year + 1, belief, age, detections, sensor, model_noise)


def year_costs(env: Environment, state: State, actions: Array) -> tuple[Array, Array, Array]:
    """Each agent's work, the campaign and the risk, undiscounted.

    The risk is the rise in the structure's failure probability, before this year's results. Where
    repairs make it fall, all that remains is charged again, as in IMP-MARL: there is no refund.
    """
    check_shapes(
        kinds=(env.kinds, "agents"),
        actions=(actions, "agents"),
        belief=(state.belief, f"agents {env.start.shape[1]}"),
    )
    chosen = actions[:, None] == np.arange(env.actions)
    work = jnp.sum(jnp.where(chosen, env.action_prices(), 0.0), 1)
    new = env.start[np.array(env.kinds), -env.loads :].sum(1)
    # The maximum keeps rounding from passing for a fall.
    grown = jnp.maximum(state.outlook.next_year, state.failed)
    repaired = actions % SENSOR == REPAIR
    system = env.system_failure(state.year + 1, jnp.where(repaired, new, grown))
    fell = (system < state.system) & repaired.any()
    risk = jnp.where(fell, system, jnp.maximum(system - state.system, 0.0))
    return work, env.campaign_cost * jnp.any(actions > 0), env.failure_cost * risk


def step(
    key: PRNGKeyArray, env: Environment, state: State, actions: Int[Array, " agents"]
) -> tuple[State, Float[Array, ""]]:
    """One year of the POMDP, with results drawn from the beliefs (Hlaing, Algorithm 1).

    An episode has `env.years` steps.

    Args:
        key: A JAX random key.
        env: The structure, from `make_environment`.
        state: What is known at the start of the year.
        actions: For each agent, 0 (nothing), 1 (inspect) or 2 (repair), plus 3 to install a sensor
            as well, (agents,).

    Returns:
        The next state, and the year's cost of work and risk, discounted to year 0.

    Raises:
        InputError: If `actions` or `state` does not have one entry for each agent.
    """
    work, campaign, risk = year_costs(env, state, actions)
    following = advance(env, state, actions, draw_observations(key, env, state, actions))
    return following, env.discount**state.year * (work.sum() + campaign + risk)
