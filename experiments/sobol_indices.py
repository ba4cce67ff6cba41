"""Sobol indices beside the exact ones for Ishigami's function and Sobol's g."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from experiments import Row
from jaxowt.probability import sobol_indices

# The function, its variables, and the exact first-order and total indices.
Case = tuple[Callable[[dict], jax.Array], dict[str, dist.Uniform], np.ndarray]


def ishigami(a: float = 7.0, b: float = 0.1) -> Case:
    def function(x: dict) -> jax.Array:
        return jnp.sin(x["x1"]) * (1 + b * x["x3"] ** 4) + a * jnp.sin(x["x2"]) ** 2

    first = np.array([(1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 0])
    interaction = 8 * b**2 * np.pi**8 / 225
    exact = np.stack([first, first + interaction * np.array([1, 0, 1])])
    variables = {f"x{i}": dist.Uniform(-np.pi, np.pi) for i in (1, 2, 3)}
    return function, variables, exact / (first.sum() + interaction)


def sobol_g() -> Case:
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    variables = {f"x{i + 1}": dist.Uniform(0.0, 1.0) for i in range(len(a))}

    def function(x: dict) -> jax.Array:
        return jnp.prod((jnp.abs(4 * jnp.stack([x[name] for name in variables]) - 2) + a) / (1 + a))

    first = 1 / (3 * (1 + a) ** 2)
    product = np.prod(1 + first)
    return function, variables, np.stack([first, first * product / (1 + first)]) / (product - 1)


def run(quick: bool) -> list[Row]:
    rows = []
    for title, (function, variables, exact) in {"Ishigami": ishigami(), "g": sobol_g()}.items():
        samples = 2**14 if quick else 2**16
        indices = sobol_indices(jax.random.key(0), function, variables, samples=samples)
        rows += [
            Row(f"{title}, {kind}, {name}", float(ours[name].value), value, "", ours[name].error)
            for kind, ours, values in zip(indices._fields, indices, exact, strict=True)
            for name, value in zip(variables, values, strict=True)
        ]
    miss = max(abs(row.ours - (row.reference or 0.0)) for row in rows)
    return [*rows, Row("largest difference", miss, None, "", note="target: at most 0.01")]
