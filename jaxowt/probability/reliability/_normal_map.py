"""A NumPyro distribution as a function of independent standard normal variables."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax.scipy.special import ndtr, ndtri
from jax.tree_util import Partial
from jaxtyping import Array
from numpyro.distributions import censored
from numpyro.distributions.discrete import HurdleProbs

from jaxowt._errors import InputError
from jaxowt.probability._transforms import CLOSED_FORM, from_standard_normal
from jaxowt.probability.reliability._tabulated import (
    batch_shape,
    continuous_quantiles,
    discrete_quantiles,
)

_WRAPPERS = (
    dist.Independent,
    dist.MaskedDistribution,
    censored.LeftCensoredDistribution,
    censored.RightCensoredDistribution,
    censored.IntervalCensoredDistribution,
)


class NormalMap(NamedTuple):
    """`apply(u)` has the distribution if u is standard normal. For a scalar it rises with u."""

    apply: Partial
    origin: Array  # Zeros, in the shape of u.


def normal_map(distribution: Any) -> NormalMap:
    """Build the map. That may fill a table, so do it once and outside any loop."""
    d = distribution
    if isinstance(d, CLOSED_FORM):
        shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(d)))
        return NormalMap(Partial(from_standard_normal, d), jnp.zeros(shape))
    if isinstance(d, _WRAPPERS):
        return normal_map(d.base_dist)
    if isinstance(d, dist.ExpandedDistribution):
        base = normal_map(d.base_dist)
        event = base.origin.shape[len(d.base_dist.batch_shape) :]
        return base._replace(origin=jnp.zeros(d.batch_shape + event))
    if isinstance(d, dist.Delta):
        return NormalMap(Partial(_constant, d.v), jnp.zeros(jnp.shape(d.v)))
    if isinstance(d, dist.TransformedDistribution) and not isinstance(d, dist.FoldedDistribution):
        return _transformed_map(d)
    if d.event_shape:
        return _vector_map(d)
    if d.support.is_discrete:
        return NormalMap(discrete_quantiles(d), jnp.zeros(batch_shape(d)))
    if isinstance(d, HurdleProbs):
        base = normal_map(d.base_dist)
        return base._replace(apply=Partial(_hurdle, d.gate, base.apply))
    return NormalMap(continuous_quantiles(d), jnp.zeros(batch_shape(d)))


def _transformed_map(d: dist.TransformedDistribution) -> NormalMap:
    base = normal_map(d.base_dist)
    direction = jnp.ones(())
    if not d.base_dist.event_shape and not d.event_shape:
        rising = Partial(_transform, base.apply, d.transforms, direction)
        direction = jnp.where(rising(base.origin + 1) < rising(base.origin - 1), -1.0, 1.0)
    return base._replace(apply=Partial(_transform, base.apply, d.transforms, direction))


def _vector_map(d: Any) -> NormalMap:
    origin = jnp.zeros(d.shape())
    if isinstance(d, dist.MultivariateNormal | dist.LowRankMultivariateNormal):
        return NormalMap(Partial(_affine, d.loc, d.scale_tril), origin)
    if isinstance(d, dist.GaussianCopula):
        marginal = normal_map(d.marginal_dist).apply
        return NormalMap(Partial(_copula, marginal, d.correlation_cholesky), origin)
    if isinstance(d, dist.Dirichlet):
        return NormalMap(Partial(_shares, normal_map(dist.Gamma(d.concentration)).apply), origin)
    if isinstance(d, dist.MultivariateStudentT):
        mixing = normal_map(dist.Gamma(d.df / 2, d.df / 2)).apply
        origin = jnp.zeros((*d.batch_shape, d.event_shape[0] + 1))
        return NormalMap(Partial(_student, d.loc, d.scale_tril, mixing), origin)
    raise InputError(
        f"{type(d).__name__} has no map from standard normal variables. Pass the scalar variables "
        "it is made of, and combine them in the limit state."
    )


def _constant(value: Any, u: Array) -> Array:
    return value + jnp.zeros_like(u)


def _transform(base: Partial, transforms: list[Any], direction: Array, u: Array) -> Array:
    value = base(direction * u)
    for transform in transforms:
        value = transform(value)
    return value


def _hurdle(gate: Any, base: Partial, u: Array) -> Array:
    above = ndtr(-u) / (1 - gate)
    return jnp.where(above < 1, base(-ndtri(jnp.where(above < 1, above, 0.5))), 0.0)


def _affine(mean: Any, cholesky: Any, u: Array) -> Array:
    return mean + jnp.matmul(cholesky, u[..., None], precision="highest")[..., 0]


def _copula(marginal: Partial, cholesky: Any, u: Array) -> Array:
    return marginal(_affine(0.0, cholesky, u))


def _shares(gamma: Partial, u: Array) -> Array:
    parts = gamma(u)
    return parts / parts.sum(axis=-1, keepdims=True)


def _student(mean: Any, cholesky: Any, mixing: Partial, u: Array) -> Array:
    return _affine(mean, cholesky, u[..., :-1] / jnp.sqrt(mixing(u[..., -1]))[..., None])
