"""A sensor's Flax network, built in or the user's, as a function of a flat vector of weights."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from flax import nnx
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt._errors import InputError

Network = Callable[..., Any]
"""`network(features, outputs, rngs)` makes a user's module. Its `widths` are those two numbers."""

_GAIN = 3.0  # Gains are stored at a third of their size, so they learn faster than weights.


class Form(NamedTuple):
    """What sets networks of one size apart. Both are traced, so all forms share compiled code."""

    local: Bool[ArrayLike, "..."]
    """The first layer has bumps, which fade far from the data as a Gaussian process does."""
    selective: Bool[ArrayLike, "..."]
    """Each feature has a learnt gain, which can switch it off, and units of its own."""


class Perceptron(nnx.Module):
    """Dense layers scaled by their width, so that standard normal weights are a sound prior."""

    def __init__(self, widths: tuple[int, ...], rngs: nnx.Rngs) -> None:
        self.gains = nnx.Param(jnp.ones(widths[0]))
        self.layers = nnx.List(
            nnx.Linear(before, after, precision="highest", rngs=rngs)
            for before, after in itertools.pairwise(widths)
        )

    def __call__(
        self, x: Float[Array, "rows features"], form: Form
    ) -> Float[Array, "rows outputs"]:
        x = x * jnp.where(form.selective, _GAIN * self.gains[...], 1.0)
        for index, layer in enumerate(self.layers):
            if index:
                gate = nnx.sigmoid(x)
                x = x * gate
                if index == 1:
                    x = jnp.where(form.local, 8 * gate * (1 - gate) - 1, x)
            x = layer(x * math.sqrt(2 / layer.in_features))
        return x


class _OwnGraph(NamedTuple):
    graph: Any
    structure: Any
    shapes: dict[str, tuple[int, ...]]


@functools.lru_cache(maxsize=32)
def _own_graph(network: Network, features: int, outputs: int) -> _OwnGraph:
    fix = (
        "Give a class or a function that makes a flax.nnx.Module when called as "
        "network(features, outputs, rngs)."
    )
    if isinstance(network, nnx.Module):
        raise InputError(f"network is a module already, but each member needs its own. {fix}")
    try:
        module = nnx.eval_shape(lambda: network(features, outputs, nnx.Rngs(0)))
    except TypeError as error:
        raise InputError(f"network could not be made: {error}. {fix}") from error
    if not isinstance(module, nnx.Module):
        raise InputError(f"network makes a {type(module).__name__}. {fix}")
    graph, weights, rest = nnx.split(module, nnx.Param, ...)
    if jax.tree.leaves(rest) or not jax.tree.leaves(weights):
        raise InputError(
            "network must have weights (nnx.Param) and no other state. Leave out dropout and "
            "batch normalisation: the weights are random already."
        )
    x = jax.ShapeDtypeStruct((3, features), jnp.float32)
    found = getattr(jax.eval_shape(lambda w, x: nnx.merge(graph, w)(x), weights, x), "shape", None)
    if found != (3, outputs):
        raise InputError(
            f"network turns the shape {x.shape} into {found}. It must give (rows, outputs), here "
            f"{(3, outputs)}."
        )
    leaves, structure = jax.tree.flatten_with_path(nnx.to_pure_dict(weights))
    shapes = {jax.tree_util.keystr(at, simple=True, separator="."): w.shape for at, w in leaves}
    return _OwnGraph(graph, structure, shapes)


def weight_shapes(
    widths: tuple[int, ...], network: Network | None = None
) -> dict[str, tuple[int, ...]]:
    """The parts of the flat vector, in the order that stored sensors rely on."""
    if network is not None:
        return _own_graph(network, *widths).shapes
    shapes: dict[str, tuple[int, ...]] = {"gains": widths[:1]}
    for index, shape in enumerate(itertools.pairwise(widths)):
        shapes |= {f"layers.{index}.kernel": shape, f"layers.{index}.bias": shape[1:]}
    return shapes


def part_sizes(widths: tuple[int, ...]) -> list[int]:
    return [math.prod(shape) for shape in weight_shapes(widths).values()]


def weight_count(widths: tuple[int, ...], network: Network | None = None) -> int:
    return sum(map(math.prod, weight_shapes(widths, network).values()))


def unflatten(weights: Float[Array, " weights"], shapes: dict[str, tuple[int, ...]]) -> list[Array]:
    parts = jax.lax.split(weights, [math.prod(shape) for shape in shapes.values()])
    return [part.reshape(shape) for part, shape in zip(parts, shapes.values(), strict=True)]


def own_initial_weights(
    random: np.random.Generator, network: Network, widths: tuple[int, ...], members: int
) -> Float[np.ndarray, "members weights"]:
    """As the module's own initialisers draw them."""
    _own_graph(network, *widths)
    modules = (
        network(*widths, nnx.Rngs(int(seed))) for seed in random.integers(2**31, size=members)
    )
    states = (jax.tree.leaves(nnx.to_pure_dict(nnx.state(each, nnx.Param))) for each in modules)
    return np.stack([np.concatenate([np.ravel(w) for w in each], dtype="f4") for each in states])


def initial_weights(
    random: np.random.Generator, widths: tuple[int, ...], members: int, spread: float, form: Form
) -> Float[np.ndarray, "members weights"]:
    """Random starting points with unit gains and outputs near zero."""
    parts = [spread * random.standard_normal((members, size)) for size in part_sizes(widths)]
    parts[0][:] = 1 / _GAIN
    if form.selective:  # Each unit starts on one feature, to resolve kinks such as rated wind.
        own = np.arange(widths[1]) % widths[0] == np.arange(widths[0])[:, None]
        parts[1] *= np.where(own, 1.5 * math.sqrt(widths[0]), 0.1).ravel()
        parts[2] *= 2
    parts[-2] *= 0.1
    parts[-1] *= 0.1
    return np.concatenate(parts, axis=1, dtype=np.float32)


@functools.cache
def _graph(widths: tuple[int, ...]) -> nnx.GraphDef:
    return nnx.graphdef(nnx.eval_shape(lambda: Perceptron(widths, nnx.Rngs(0))))


def forward(
    widths: tuple[int, ...],
    form: Form,
    weights: Float[Array, " weights"],
    x: Float[Array, "rows features"],
    network: Network | None = None,
) -> Float[Array, "rows outputs"]:
    """The outputs of the network with these weights. A user's `network` has no `form`."""
    parts = unflatten(weights, weight_shapes(widths, network))
    if network is not None:
        own = _own_graph(network, *widths)
        return nnx.merge(own.graph, own.structure.unflatten(parts))(x)
    pairs = enumerate(zip(parts[1::2], parts[2::2], strict=True))
    layers = {index: {"kernel": kernel, "bias": bias} for index, (kernel, bias) in pairs}
    return nnx.merge(_graph(widths), {"gains": parts[0], "layers": layers})(x, form)
