"""The posterior over networks: a weighted mixture of variational members."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxowt._kernels import kernel
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._encoding import stack
from jaxowt.sensors._network import Form, forward
from jaxowt.sensors._variational import Design, Posterior

CHUNK = 2048


class Ensemble(eqx.Module):
    """Each member is kept as its posterior mean and one draw, so predictions need no key."""

    widths: tuple[int, ...] = eqx.field(static=True)
    local: Bool[Array, " members"]
    selective: Bool[Array, " members"]
    weights: Float[Array, "members 2 weights"]
    shares: Float[Array, " members"]

    def __call__(self, x: Float[Array, "rows features"]) -> Float[Array, "members 2 outputs rows"]:
        forms = Form(jnp.repeat(self.local, 2), jnp.repeat(self.selective, 2))
        networks = (forms, self.weights.reshape(-1, self.weights.shape[-1]))
        outputs = jax.lax.map(lambda each: forward(self.widths, *each, x).T, networks)
        return outputs.reshape(-1, 2, *outputs.shape[1:])


def assemble(
    random: np.random.Generator,
    widths: tuple[int, ...],
    fits: Sequence[tuple[Design, Posterior]],
) -> Ensemble:
    """All members with equal shares, one design after another."""
    mean, std = (np.concatenate([fit[part] for _, fit in fits]) for part in (0, 1))
    drawn = mean + std * random.standard_normal(mean.shape, dtype=np.float32)
    forms = np.array([design.form for design, fit in fits for _ in fit.mean])
    shares = np.full(len(mean), 1 / len(mean), np.float32)
    arrays = (forms[:, 0], forms[:, 1], np.stack([mean, drawn], axis=1), shares)
    return Ensemble(widths, *map(jnp.asarray, arrays))


class Moments(NamedTuple):
    location: Any
    aleatory_variance: Any
    epistemic_variance: Any


def noise_of(output: Any, xp: Any = jnp) -> Any:
    """The standard deviation that a network's second output stands for."""
    return 0.003 + xp.logaddexp(output - 0.5, 0)


def pool(outputs: Any, shares: Any, xp: Any = jnp) -> Moments:
    """The law of total variance (Hlaing, Eq 5.11), over members and over each one's weights."""
    means, draws, shares = outputs[:, 0, 0], outputs[:, 1, 0], shares[:, None]
    location = (shares * means).sum(0)
    epistemic = (shares * ((means - location) ** 2 + (draws - means) ** 2)).sum(0)
    return Moments(location, (shares * noise_of(outputs[:, 0, 1], xp) ** 2).sum(0), epistemic)


@kernel
def _call(function: Callable[[Array], Any], x: Any) -> Any:
    return function(x)


def in_chunks(
    function: Callable[[Array], Any],
    columns: Sequence[np.ndarray],
    progress: Progress | None = None,
    *,
    axis: int = -1,
) -> Any:
    """Apply a module to any number of rows in bounded memory, with one compilation.

    The results are NumPy arrays with the rows along `axis`. A row with a gap gives NaN, or False.
    """
    total, results, structure = len(columns[0]), [], None
    for start in range(0, max(total, 1), CHUNK):
        part = stack(columns, slice(start, start + CHUNK))
        whole = np.isnan(part).sum(1) == 0
        padded = np.zeros((CHUNK, len(columns)), np.float32)
        padded[: len(part)] = np.where(whole[:, None], part, 0)
        leaves, structure = jax.tree.flatten(jax.device_get(_call(function, padded)))
        leaves = [np.moveaxis(leaf, axis, -1) for leaf in leaves]
        results = results or [np.empty((*a.shape[:-1], total), a.dtype) for a in leaves]
        for result, leaf in zip(results, leaves, strict=True):
            gap = False if leaf.dtype == bool else np.nan
            result[..., start : start + CHUNK] = np.where(whole, leaf[..., : len(part)], gap)
        if progress is not None:
            progress(start + len(part), total)
    return jax.tree.unflatten(structure, [np.moveaxis(each, -1, axis) for each in results])
