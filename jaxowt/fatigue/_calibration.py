"""Fit a crack model's initial depth and Paris constant to a reliability curve."""

import math
from collections.abc import Collection
from typing import Literal, NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.fatigue._curves import widened_points
from jaxowt.fatigue._design import mixture_reliability
from jaxowt.fatigue._newton import minimise
from jaxowt.probability._quantities import LogNormal, Normal
from jaxowt.probability._transforms import random_names, realise

Parameter = Literal["initial_depth_mean", "ln_c_mean", "ln_c_std"]

_POINTS = 8192
_LN_C = -28.0  # Lives are grown at this ln C, and scaled to any other.
# A smaller initial depth with a larger C gives almost the same curve, yet inspections see the
# difference. So the fit pays for leaving its starting values: a change of ln(mean depth) by 0.25,
# or of ln(std of ln C) by 1, costs as much as missing the index by 0.02 throughout.
_INDEX_TOLERANCE = 0.02
_STIFFNESS = {"initial_depth_mean": 1 / 0.25, "ln_c_mean": 0.0, "ln_c_std": 1.0}
_OUT_OF_REACH = 0.1  # Beyond this miss in index, the curve at a known stress counts less and less.
_LIFE_STEP, _LIFE_NODES = 0.07, 400  # Of the grid in ln(life), around its mean.
_LOG_DEPTHS = np.linspace(-12.0, 4.0, 101)


class KnownStress(NamedTuple):
    """A second target: the reliability index at these ages, if the stress scale is `scale`."""

    scale: Float[Array, ""]
    ages: Float[Array, " ages"]
    beta: Float[Array, " ages"]


class Calibration(NamedTuple):
    """A fitted crack model, and how well it fits.

    Attributes:
        model: With the fitted distributions in place of the starting ones.
        beta: Its reliability index at the ages of the fit.
        misfit: The largest difference of `beta` from the target.
        converged: Whether the search came to rest.
    """

    model: CrackModel
    beta: Float[Array, " ages"]
    misfit: Float[Array, ""]
    converged: Bool[Array, ""]


def calibrate(
    key: PRNGKeyArray,
    model: CrackModel,
    ages: Float[ArrayLike, " ages"],
    beta: Float[ArrayLike, " ages"],
    *,
    fit: Collection[Parameter] = get_args(Parameter),
) -> Calibration:
    """Fit a crack model to a reliability curve by least squares (Long et al., Eq 16).

    The result has exact derivatives with respect to `beta` and the model's inputs. It holds for the
    model's own stress distribution: if that is to be updated, use `calibrate_to_sn`.

    Args:
        key: Scrambles the quadrature points.
        model: The starting values. A `paris_model`, a `surface_model`, or any other whose margin is
            ln(life / age) with a life in proportion to 1 / C. Its `ln_c` is normal and, to be
            fitted, its `initial_depth` exponential.
        ages: In years, rising.
        beta: The target reliability index at each age.
        fit: Some of `"initial_depth_mean"`, `"ln_c_mean"` and `"ln_c_std"`.

    Returns:
        The fitted model, and its index and misfit at `ages`.

    Raises:
        InputError: If `fit`, a distribution or a shape is not as described.
    """
    check_shapes(ages=(ages, "ages"), beta=(beta, "ages"))
    return fit_reliability(key, model, ages, beta, fit)


def fit_reliability(
    key: PRNGKeyArray,
    model: CrackModel,
    ages: Float[ArrayLike, " ages"],
    beta: Float[ArrayLike, " ages"],
    fit: Collection[Parameter],
    known: KnownStress | None = None,
) -> Calibration:
    """`calibrate`, with a second target where one is given."""
    free = [name for name in get_args(Parameter) if name in fit]
    if not free or len(free) < len(set(fit)):
        raise InputError(f"`fit` takes one or more of {', '.join(get_args(Parameter))}.")
    ln_c, depth = model.variables["ln_c"], model.variables["initial_depth"]
    if not isinstance(ln_c, dist.Normal):
        raise InputError("Calibration needs a normal distribution for `ln_c`.")
    start = {"ln_c_mean": jnp.asarray(ln_c.loc, float), "ln_c_std": jnp.log(ln_c.scale)}
    fits_depth = "initial_depth_mean" in free
    if fits_depth:
        if not isinstance(depth, dist.Exponential):
            raise InputError("Calibration needs an exponential distribution for `initial_depth`.")
        start["initial_depth_mean"] = -jnp.log(depth.rate)
    log_lives, log_depths, log_weights = _lives(key, model, fits_depth, known)
    log_ages = jnp.log(jnp.asarray(ages, float))
    depth_mean = start.get("initial_depth_mean")
    table = _tabulate(log_lives, log_depths, log_weights, depth_mean)
    # One row for each age of each target: ln(age / life), at the ln C that the lives were grown at.
    targets = [log_ages] if known is None else [log_ages, jnp.log(known.ages)]
    log_spent, count = jnp.concatenate(targets)[:, None] - table.log_lives, len(log_ages)
    rows = np.repeat(np.arange(len(targets)), [len(each) for each in targets])

    def values(shift: Array) -> dict[str, Array]:
        return start | {name: start[name] + shift[i] for i, name in enumerate(free)}

    def index(shift: Array) -> Array:
        # The lives stay as they are: ln C is integrated in closed form, and the initial depth's
        # distribution only reweights them. The growth law is thus outside the iterations.
        at = values(shift)
        excess, variance = log_spent + (at["ln_c_mean"] - _LN_C), jnp.exp(2 * at["ln_c_std"])
        std = jnp.sqrt(jnp.maximum(variance - _LIFE_STEP**2 / 4, variance / 4))
        return mixture_reliability(
            excess / std, table.weights(at.get("initial_depth_mean"))[rows]
        ).beta

    def cost(shift: Array) -> Array:
        pull = shift * jnp.array([_STIFFNESS[name] for name in free])
        reached = index(shift)
        miss = jnp.mean((reached[:count] - beta) ** 2)
        if known is not None:  # Cauchy's loss.
            square = jnp.mean((reached[count:] - known.beta) ** 2)
            miss += _OUT_OF_REACH**2 * jnp.log1p(square / _OUT_OF_REACH**2)
        return (miss / _INDEX_TOLERANCE**2 + jnp.sum(pull**2)) / 2

    guess = jnp.zeros(len(free))
    if "ln_c_mean" in free:  # Start with the median life about right.
        median = jnp.sum(table.weights(depth_mean)[0] * table.log_lives)
        wanted = log_ages[-1] + jnp.asarray(beta)[-1]
        guess = guess.at[free.index("ln_c_mean")].set(median - wanted + _LN_C - start["ln_c_mean"])
    shift, last_step = minimise(cost, guess)

    at = values(shift)
    fitted = {"ln_c": Normal(at["ln_c_mean"], jnp.exp(at["ln_c_std"]))}
    if fits_depth:
        fitted["initial_depth"] = dist.Exponential(jnp.exp(-at["initial_depth_mean"]))
    reached = index(shift)[:count]
    model = CrackModel(model.variables | fitted, model.grow)
    return Calibration(model, reached, jnp.abs(reached - beta).max(), last_step < 1e-2)


class _LifeTable(NamedTuple):
    """The lives' weights on a grid of ln(life) and ln(initial depth), on which a fit is quick.

    Each life is spread over its nearest nodes by a quadratic B-spline. That adds a variance of a
    quarter of the squared step, which is taken out again on both axes.
    """

    log_lives: Float[Array, " lives"]
    mass: Float[Array, "targets lives depths"]

    def weights(self, log_mean_depth: Array | None) -> Float[Array, "targets lives"]:
        """Under an exponential initial depth of this mean, or else under the model's own."""
        if log_mean_depth is None:
            weights = self.mass.sum(2)
        else:
            weights = jnp.sum(self.mass * _depth_density(-log_mean_depth + _LOG_DEPTHS, True), 2)
        return weights / weights.sum(1, keepdims=True)


def _depth_density(log_ratio: Array, on_grid: bool) -> Array:
    """That of ln(depth / mean) for an exponential depth."""
    ratio = jnp.exp(jnp.minimum(log_ratio, 10.0))
    curvature = ((1 - ratio) ** 2 - ratio) * (_LOG_DEPTHS[1] - _LOG_DEPTHS[0]) ** 2 / 8
    return ratio * jnp.exp(-ratio - on_grid * jnp.minimum(curvature, 1.0))


def _spline(place: Array, nodes: int) -> tuple[Array, Array]:
    """The three nodes around each place, and their shares."""
    place = jnp.clip(place, 1, nodes - 2)
    middle = jnp.round(place).astype(int)
    x = place - middle
    shares = jnp.stack([(0.5 - x) ** 2 / 2, 0.75 - x**2, (0.5 + x) ** 2 / 2], -1)
    return middle[..., None] + jnp.arange(-1, 2), shares


def _tabulate(
    log_lives: Array, log_depths: Array, log_weights: Array, log_mean_depth: Array | None
) -> _LifeTable:
    weights = typical = jax.nn.softmax(log_weights)
    columns, across, width = jnp.zeros((len(weights), 1), int), weights[:, None], 1
    if log_mean_depth is not None:
        width = len(_LOG_DEPTHS)
        columns, across = _spline((log_depths - _LOG_DEPTHS[0]) / np.diff(_LOG_DEPTHS)[0], width)
        across *= weights[:, None]
        typical = weights * _depth_density(log_depths - log_mean_depth, False)
    centre = jnp.sum(typical * jnp.minimum(log_lives[0], 50.0)) / typical.sum()
    grid = jax.lax.stop_gradient(centre) + _LIFE_STEP * (np.arange(_LIFE_NODES) - _LIFE_NODES / 2)

    def mass(own: Array) -> Array:
        rows, along = _spline((own - grid[0]) / _LIFE_STEP, _LIFE_NODES)
        cells = (rows[:, :, None] * width + columns[:, None]).ravel()
        shares = (along[:, :, None] * across[:, None]).ravel()
        return jax.ops.segment_sum(shares, cells, _LIFE_NODES * width).reshape(-1, width)

    return _LifeTable(grid, jax.vmap(mass)(log_lives))


def _lives(
    key: PRNGKeyArray, model: CrackModel, any_depth: bool, known: KnownStress | None
) -> tuple[Array, Array, Array]:
    """Logarithms of lives, of their initial depths and of their weights.

    The lives have a row for the model's stress, and a second for a `known` one. With `any_depth`,
    the depths cover every plausible size, and their weights lack only the density of ln(depth).
    """
    variables = model.variables | {"ln_c": _LN_C}
    if any_depth:
        variables["initial_depth"] = LogNormal(math.log(0.1), 1.25)
    names = random_names(variables)
    u, log_weights = widened_points(key, _POINTS, len(names))
    if any_depth:
        log_weights += u[:, names.index("initial_depth")] ** 2 / 2
    inputs = jax.vmap(lambda point: realise(variables, point))(u)
    log_life = jax.vmap(lambda one: model.grow(one, 1).margin[1])
    if known is None:
        log_lives = log_life(inputs)[None]
    else:
        scales = jnp.stack([inputs[STRESS_SCALE], jnp.full(_POINTS, known.scale)])
        log_lives = jax.vmap(lambda scale: log_life(inputs | {STRESS_SCALE: scale}))(scales)
    return log_lives, jnp.log(jnp.maximum(inputs["initial_depth"], 1e-12)), log_weights
