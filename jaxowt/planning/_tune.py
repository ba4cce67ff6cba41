"""Tuning any parameterised strategy by stochastic gradient, and judging the result afresh.

A strategy is a function `cost(parameters, key, softness)` of one simulated life. Softness falls
from 1 while tuning; at 0 the function must be the hard rule that will be used. Discrete decisions
get a gradient in any mix of three ways: `soft_step`, `decide`, or a `spread` of the parameters.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel, quick_kernel
from jaxowt._shapes import check_shapes
from jaxowt.probability._estimate import Estimate, from_replicates

_Table = Array | np.ndarray


class Scored(NamedTuple):
    """What the cost of a life returns where `decide` drew choices in it.

    Attributes:
        cost: Of the life.
        log_probability: The sum of those that `decide` gave.
    """

    cost: Float[Array, ""]
    log_probability: Float[Array, ""]


LifeCost = Callable[[Any, PRNGKeyArray, Array], Array | Scored]


class Tuned(NamedTuple):
    """What `tune` returns.

    Attributes:
        parameters: The tuned pytree, like the start.
        cost: Of the hard rule, on lives that the tuning never saw; `None` with no fresh lives.
        lives: How many were simulated for the tuning, without those.
        trace: (steps,). The mean cost of each step's lives, under the softened rule.
    """

    parameters: Any
    cost: Estimate | None
    lives: int
    trace: Float[Array, " steps"]


def soft_step(margin: ArrayLike, softness: ArrayLike) -> Array:
    """`margin > 0` as a share, with a derivative: 1 / (1 + exp(-margin / softness)).

    Args:
        margin: Of any shape.
        softness: The step's width, in the unit of `margin`. At 0 the step is exact.

    Returns:
        Numbers from 0 to 1, in the shape to which the two broadcast.

    Example:
        >>> from jaxowt.planning import soft_step
        >>> float(soft_step(0.0, 1.0)), float(soft_step(0.1, 0.0))
        (0.5, 1.0)
    """
    soft, margin = jnp.asarray(softness) > 0, jnp.asarray(margin)
    return jnp.where(soft, jax.nn.sigmoid(margin / jnp.where(soft, softness, 1.0)), margin > 0)


def decide(key: PRNGKeyArray, margin: ArrayLike, softness: ArrayLike) -> tuple[Array, Array]:
    """Draw choices that are true with the probability `soft_step`, for a score-function gradient.

    Args:
        key: Draws the choices.
        margin: Of any shape: one choice for each entry.
        softness: As in `soft_step`. At 0 the choice is `margin > 0`.

    Returns:
        The choices, and the log probability of each. Their sum belongs in `Scored`.
    """
    choice = jax.random.uniform(key, jnp.shape(margin)) < soft_step(margin, softness)
    soft = jnp.asarray(softness) > 0
    logit = jnp.where(choice, 1, -1) * margin / jnp.where(soft, softness, 1.0)
    return choice, soft * jax.nn.log_sigmoid(logit)


def _life(cost: LifeCost, parameters: Any, key: PRNGKeyArray, softness: Array) -> Scored:
    result = cost(parameters, key, softness)
    if not isinstance(result, Scored):
        check_shapes(cost=(result, ""))
        return Scored(result, jnp.zeros_like(result))
    check_shapes(cost=(result.cost, ""), log_probability=(result.log_probability, ""))
    return result


def _keys(key: PRNGKeyArray, lives: _Table) -> Array:
    return jax.vmap(jax.random.fold_in, (None, 0))(key, lives)


@quick_kernel
def _costs(
    key: PRNGKeyArray, cost: LifeCost, like: Any, points: _Table, lives: _Table, softness: Array
) -> Array:
    unravel = ravel_pytree(like)[1]
    life = jax.vmap(lambda x, key: _life(cost, unravel(x), key, softness).cost)
    return life(points, _keys(key, lives))


def costs_at(
    key: PRNGKeyArray,
    cost: LifeCost,
    like: Any,
    points: np.ndarray,
    lives: np.ndarray,
    softness: float,
    batch: int,
) -> np.ndarray:
    """The cost of each of these numbered lives, under its own row of flattened parameters.

    They are run `batch` at a time, so that any number of them is compiled only once.
    """
    rows = np.arange(-(-len(points) // batch) * batch).reshape(-1, batch) % len(points)
    dtype = jax.dtypes.canonicalize_dtype(float)
    points, lives, soft = (
        points.astype(dtype),
        lives.astype(np.uint32),
        jnp.asarray(softness, dtype),
    )
    parts = [_costs(key, cost, like, points[row], lives[row], soft) for row in rows]
    return np.concatenate(parts)[: len(points)].astype(float)


@kernel
def _derivatives(
    key: PRNGKeyArray, cost: LifeCost, like: Any, point: Array, lives: _Table, softness: Array
) -> tuple[Array, Array]:
    unravel = ravel_pytree(like)[1]

    def both(x: Array, key: PRNGKeyArray) -> tuple[Scored, Array]:
        life = _life(cost, unravel(x), key, softness)
        return life, life.cost

    gradients, costs = jax.vmap(jax.jacrev(both, has_aux=True), (None, 0))(point, _keys(key, lives))
    # The mean of the other lives is a baseline that adds no bias.
    surprise = (costs - costs.mean()) * len(costs) / (len(costs) - 1)
    return gradients.cost + surprise[:, None] * gradients.log_probability, costs


def _flat(tree: Any) -> tuple[Any, np.ndarray, Callable[[Any], Any]]:
    like = jax.tree.map(lambda x: jnp.asarray(x, float), tree)
    point, unravel = ravel_pytree(like)
    return like, np.asarray(point, float), lambda x: unravel(jnp.asarray(x, float))


def _widths(spread: Any, like: Any) -> np.ndarray:
    full = jax.tree.map(jnp.full_like, like, jax.tree.broadcast(spread, like))
    return _flat(full)[1]


def _normals(key: PRNGKeyArray, *shape: int) -> np.ndarray:
    """Drawn on the host, where a new shape compiles nothing."""
    return np.random.default_rng(np.asarray(jax.random.key_data(key))).standard_normal(shape)


def _samples(
    key: PRNGKeyArray,
    cost: LifeCost,
    like: Any,
    point: np.ndarray,
    widths: np.ndarray | None,
    softness: float,
    lives: int,
    batch: int,
) -> tuple[np.ndarray, float]:
    """Independent estimates of the gradient, one a row, and the mean cost."""
    if widths is None:
        numbers, soft = np.arange(lives, dtype=np.uint32), jnp.asarray(softness, float)
        gradients, costs = _derivatives(key, cost, like, jnp.asarray(point, float), numbers, soft)
        return np.asarray(gradients, float), float(np.asarray(costs).mean())
    # Each life is lived twice, with opposite errors in the parameters and common random numbers.
    noise = _normals(key, lives // 2, len(point))
    points = point + np.vstack([noise, -noise]) * softness * widths
    costs = costs_at(key, cost, like, points, np.tile(np.arange(lives // 2), 2), softness, batch)
    rise = np.subtract(*costs.reshape(2, -1))[:, None] / 2
    return rise * noise / np.where(widths > 0, softness * widths, np.inf), float(costs.mean())


def gradient(
    key: PRNGKeyArray,
    cost: LifeCost,
    parameters: Any,
    *,
    softness: float = 1.0,
    spread: Any = None,
    lives: int = 4096,
) -> tuple[Any, Any]:
    """Estimate the gradient of the softened mean cost, which `tune` follows.

    Args:
        key: Draws the lives.
        cost: Of one life, as in `tune`.
        parameters: The pytree at which to take the gradient.
        softness: Above 0; passed to `cost`.
        spread: As in `tune`.
        lives: How many to simulate.

    Returns:
        The gradient and its standard error, each a pytree like `parameters`.

    Raises:
        InputError: If `cost` gives more than one number.
    """
    like, point, unravel = _flat(parameters)
    widths = None if spread is None else _widths(spread, like)
    gradients, _ = _samples(key, cost, like, point, widths, softness, lives, min(lives, 256))
    mean, error = from_replicates(gradients)
    return unravel(mean), unravel(error)


def hard_cost(
    key: PRNGKeyArray, cost: LifeCost, parameters: Any, *, lives: int = 4096, batch: int = 256
) -> Estimate:
    """Estimate the mean cost of the hard rule, at a softness of 0.

    Args:
        key: One key gives all parameters the same lives: common random numbers.
        cost: Of one life, as in `tune`.
        parameters: The pytree that `cost` takes.
        lives: How many to simulate.
        batch: How many are in memory at a time.

    Returns:
        The mean with its standard error.

    Raises:
        InputError: If `cost` gives more than one number.
    """
    like, point, _ = _flat(parameters)
    costs = costs_at(key, cost, like, np.tile(point, (lives, 1)), np.arange(lives), 0, batch)
    return Estimate(*map(jnp.asarray, from_replicates(costs)))


def successive_halving(
    key: PRNGKeyArray, cost: LifeCost, candidates: list[Any], *, lives: int, batch: int = 256
) -> Any:
    """The cheapest of some hard rules. Each round halves the field, on lives that all share."""
    like, points = _flat(candidates[0])[0], np.stack([_flat(each)[1] for each in candidates])
    field, totals = np.arange(len(points)), np.zeros(len(points))
    rounds = int(np.ceil(np.log2(len(points))))
    for turn in range(rounds):
        each = max(lives // (rounds * len(field)), 1)
        rows, numbers = np.repeat(points[field], each, 0), np.tile(np.arange(each), len(field))
        costs = costs_at(jax.random.fold_in(key, turn), cost, like, rows, numbers, 0, batch)
        totals[field] += costs.reshape(len(field), each).sum(1)
        field = field[np.argsort(totals[field], kind="stable")[: -(-len(field) // 2)]]
    return candidates[field[0]]


def descend(
    key: PRNGKeyArray,
    cost: LifeCost,
    start: Any,
    *,
    spread: Any,
    steps: int,
    lives: int,
    batch: int,
    optimiser: optax.GradientTransformation | None = None,
    final_softness: float = 0.25,
    polish: int = 0,
) -> tuple[Tuned, list[str]]:
    """`tune` with no fresh lives, and the names of the free arrays that never had a gradient."""
    like, point, unravel = _flat(start)
    widths = None if spread is None else _widths(spread, like)
    unit, felt = np.ones_like(point) if widths is None else widths, np.zeros(len(point), bool)
    optimiser = optimiser or optax.adam(
        optax.cosine_decay_schedule(0.25, steps, 0.1), b1=0.7, b2=0.95
    )
    state, update = optimiser.init(jnp.asarray(point, float)), jax.jit(optimiser.update)
    keys, path, trace = [jax.random.fold_in(key, n) for n in range(steps + 2)], [], []
    for step, softness in enumerate(np.geomspace(1, final_softness, steps).tolist()):
        gradients, mean = _samples(keys[step], cost, like, point, widths, softness, lives, batch)
        if not np.isfinite(gradients).all():
            raise InputError(f"The cost or its gradient is not finite at {unravel(point)}.")
        trace.append(mean)
        felt |= gradients.any(0)
        scaled = gradients.mean(0) * unit / (abs(trace[0]) or 1.0), point / np.where(unit, unit, 1)
        change, state = update(jnp.asarray(scaled[0], float), state, jnp.asarray(scaled[1], float))
        point = point + np.asarray(change) * unit
        path.append(point)

    point = np.mean(path[-max(steps // 5, 1) :], 0)  # The mean of the last steps is less noisy.
    best = unravel(point)
    if polish:
        shifts = _normals(keys[-2], 31, len(point)) * unit / 2
        best = successive_halving(
            keys[-1], cost, [best, *map(unravel, point + shifts)], lives=polish, batch=batch
        )
    leaves = zip(
        jax.tree.leaves_with_path(unravel(unit)), jax.tree.leaves(unravel(felt)), strict=True
    )
    stuck = [
        "start" + jax.tree_util.keystr(place)
        for (place, free), moved in leaves
        if np.any(np.asarray(free)) and not np.any(np.asarray(moved))
    ]
    return Tuned(best, None, steps * lives + polish, jnp.asarray(trace)), stuck


def tune(
    key: PRNGKeyArray,
    cost: LifeCost,
    start: Any,
    *,
    spread: Any = None,
    steps: int = 100,
    lives: int = 256,
    optimiser: optax.GradientTransformation | None = None,
    final_softness: float = 0.25,
    polish: int = 0,
    fresh: int = 4096,
    batch: int | None = None,
) -> Tuned:
    """Lower the mean cost of a strategy by stochastic gradient descent.

    Args:
        key: Draws the lives.
        cost: `cost(parameters, key, softness)` of one life: a number, or a `Scored`. At a softness
            of 0 it must be the hard rule.
        start: The first parameters, as a pytree of floats.
        spread: A number, or a pytree like `start`. Without it, `cost` is differentiated. With it,
            `cost` may be any hard rule: each life draws its parameters with that standard deviation
            times the softness, and the gradient is the score function's. It is the optimiser's unit
            too, and 0 holds a parameter fixed.
        steps: Of the optimiser.
        lives: In each step.
        optimiser: By default Adam, with a step that falls from 0.25 to 0.025.
        final_softness: The softness falls to it from 1, by equal factors.
        polish: Lives for successive halving among hard rules near the end, which settles roundings.
        fresh: Lives on which the result is judged; 0 skips that.
        batch: Lives in memory at a time, with a `spread`; by default `lives`.

    Returns:
        The parameters, and their cost on fresh lives.

    Raises:
        InputError: If a setting is out of range, or the cost or its gradient is no finite number.

    Warns:
        RuntimeWarning: If the gradient to an array of `start` was zero in every step.

    Example:
        >>> import jax
        >>> from jaxowt.planning import tune
        >>> cost = lambda x, key, softness: (x - 1 - 0.1 * jax.random.normal(key)) ** 2
        >>> round(float(tune(jax.random.key(0), cost, 0.0, steps=60).parameters), 1)
        1.0
    """
    if lives < 2 or steps < 1 or not 0 < final_softness <= 1:
        raise InputError("Give lives ≥ 2, steps ≥ 1 and a final_softness above 0 and at most 1.")
    batch = batch or lives
    tuned, stuck = descend(
        key,
        cost,
        start,
        spread=spread,
        steps=steps,
        lives=lives,
        batch=batch,
        optimiser=optimiser,
        final_softness=final_softness,
        polish=polish,
    )
    if stuck:
        fix = "use soft_step or decide in the cost, or give a spread"
        warnings.warn(
            f"The gradient to {', '.join(stuck)} was zero in every step, so that is not tuned. "
            f"Start elsewhere, or {fix if spread is None else 'give a wider spread'}.",
            RuntimeWarning,
            stacklevel=2,
        )
    if not fresh:
        return tuned
    key = jax.random.fold_in(key, steps + 2)  # `descend` has used those before it.
    return tuned._replace(cost=hard_cost(key, cost, tuned.parameters, lives=fresh, batch=batch))
