import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy.integrate import solve_ivp
from scipy.special import gamma

from jaxowt import InputError
from jaxowt.fatigue import ParisLaw
from jaxowt.fatigue._crack import whole_ages

grow = jax.jit(lambda inputs: ParisLaw()(inputs, 30))


def inputs_for(m, speed=1.0):
    """Inputs under which a crack of 1 mm grows by `speed` × 0.3 mm a year."""
    stress = 8.0 * gamma(1 + m / 0.8) ** (1 / m)
    ln_c = np.log(speed * 0.3 / 1e7) - m * np.log(1.1 * stress * np.sqrt(np.pi))
    fixed = {"initial_depth": 0.3, "critical_depth": 20.0, "cycles_per_year": 1e7, "geometry": 1.1}
    return {**fixed, "stress_scale": 8.0, "stress_shape": 0.8, "m": m, "ln_c": ln_c}


@pytest.mark.parametrize("m", [1.5, 2 - 1e-6, 2.0, 2.001, 3.0, 4.0])
def test_closed_form_matches_integration(m):
    def through(_, depth):
        return depth[0] - 20

    through.terminal = True
    path = solve_ivp(
        lambda _, a: 0.3 * a ** (m / 2), (0, 30), [0.3], "DOP853", np.arange(31), events=through,
        rtol=1e-10, atol=1e-12,
    )  # fmt: skip
    crack, alive = grow(inputs_for(m)), len(path.t)
    np.testing.assert_allclose(crack.depth[:alive], path.y[0], rtol=1e-3)
    np.testing.assert_array_equal(crack.depth[alive:], 20.0)
    assert np.exp(crack.margin[1]) == pytest.approx(path.t_events[0][0], rel=1e-4)


@pytest.mark.parametrize("m", [2.0, 3.0])
def test_gradient_matches_finite_differences(m):
    with jax.enable_x64(True):
        check_grads(grow, (inputs_for(m),), order=1, modes=["rev"], eps=1e-6)


@pytest.mark.parametrize(
    "change", [{"stress_scale": -1.0}, {"stress_scale": 1e6}, {"initial_depth": 0.0},
               {"initial_depth": 25.0}]
)  # fmt: skip
def test_extreme_inputs_keep_values_and_gradients_finite(change):
    total = jax.value_and_grad(lambda x: sum(jnp.sum(part) for part in grow(x)))
    assert all(np.isfinite(x) for x in jax.tree.leaves(total({**inputs_for(3.0), **change})))


@pytest.mark.parametrize("years", [7.5, -1])
def test_a_horizon_that_is_no_whole_number_of_years_is_refused(years):
    with pytest.raises(InputError, match=f"years: found {years}. Give a whole number"):
        whole_ages(years)
    assert whole_ages(7).tolist() == list(range(8))


def test_a_law_refuses_a_fractional_horizon_without_the_tests_type_checks():
    code = (
        "from jaxowt import fatigue\n"
        "model = fatigue.paris_model(initial_depth=0.2, critical_depth=20, ln_c=-28, m=3, "
        "stress_scale=8, stress_shape=1, cycles_per_year=1e7)\n"
        "model.grow(model.variables, 7.5)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "InputError: years: found 7.5" in done.stderr
