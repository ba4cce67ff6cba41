import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

from experiments.sobol_indices import ishigami, sobol_g
from jaxowt.probability import sobol_indices


def arrays(indices, names):
    return np.moveaxis([[tuple(kind[name]) for name in names] for kind in indices], -1, 0)


@pytest.mark.parametrize("case", [ishigami, sobol_g])
def test_indices_match_the_closed_form(case):
    function, variables, exact = case()
    values, _ = arrays(sobol_indices(jax.random.key(0), function, variables), variables)
    np.testing.assert_allclose(values, exact, atol=0.003)


def test_errors_are_as_large_as_the_misses():
    function, variables, exact = ishigami()
    runs = [sobol_indices(jax.random.key(i), function, variables, samples=2048) for i in range(40)]
    values, errors = np.stack([arrays(run, variables) for run in runs], axis=1)
    ratios = np.sqrt(((values - exact) ** 2).mean(0) / (errors**2).mean(0))
    assert 0.6 < ratios.min() <= ratios.max() < 1.6


def test_groups_constants_and_a_large_offset():
    variables = {name: dist.Normal(0.0, 1.0) for name in "abc"} | {"offset": 1e4}
    indices = sobol_indices(
        jax.random.key(1),
        lambda x: x["offset"] + x["a"] * x["b"] + jnp.sqrt(3) * x["c"],
        variables,
        groups={"pair": ["a", "b"], "a": ["a"]},
    )
    values, _ = arrays(indices, ["pair", "a"])
    np.testing.assert_allclose(values, [[0.25, 0], [0.25, 0.25]], atol=0.003)


def test_a_group_with_an_unknown_variable_is_refused():
    with pytest.raises(ValueError, match="names 'y'"):
        sobol_indices(jax.random.key(0), sum, {"x": dist.Normal()}, groups={"g": ["y"]})
