import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from jaxowt.belief import common_factors, frame, k_out_of_n, series, stack_structures
from jaxowt.belief._factors import CommonFactors
from jaxowt.belief._structures import added_hazard, importance
from jaxowt.belief._system import factor_belief
from jaxowt.probability import lognormal

CHANCES = np.array([0.3, 1e-3, 0.05, 0.6])


def enumerated(hazard):
    states = np.array(list(itertools.product([0, 1], repeat=len(CHANCES))))
    return np.where(states, CHANCES, 1 - CHANCES).prod(1) @ [hazard(state) for state in states]


def mean_hazard(structure, chances=CHANCES):
    return added_hazard(structure, jnp.asarray(chances)[:, None])[0] + structure.hazard[0]


def small_frame(capacity=2.5):
    return frame([[0, 3], [1], [2]], [0.25, 0.5, 0.35], capacity, lognormal(median=1.0, cov=0.3))


def test_every_kind_of_structure_matches_enumeration():
    def frame_hazard(state):
        left = 1 - 0.25 * max(state[0], state[3]) - 0.5 * state[1] - 0.35 * state[2]
        return stats.lognorm.sf(2.5 * left, np.sqrt(np.log1p(0.09)))

    stacked = stack_structures([*(k_out_of_n(k, 4) for k in range(5)), small_frame()])
    expected = [enumerated(lambda state, k=k: 4 - state.sum() < k) for k in range(5)]
    found = jax.vmap(mean_hazard)(stacked)
    np.testing.assert_allclose(found, [*expected, enumerated(frame_hazard)], rtol=1e-4)


def test_tiny_probabilities_keep_their_digits():
    assert mean_hazard(series(4), np.full(4, 1e-12)) == pytest.approx(4e-12, rel=1e-4, abs=0)
    assert mean_hazard(k_out_of_n(3, 4), np.full(4, 1e-6)) == pytest.approx(6e-12, rel=1e-4, abs=0)


def test_frame_gradient_matches_finite_differences():
    with jax.enable_x64(True):
        function = jax.jit(lambda capacity, p: mean_hazard(small_frame(capacity), p))
        check_grads(function, (2.5, CHANCES), order=1, modes=["rev"])


def test_factor_posterior_matches_enumeration():
    random = np.random.default_rng(0)
    joint, logs = random.dirichlet(np.ones(12)).reshape(3, 4), 3 * random.normal(size=(2, 4))
    link = joint / joint.sum(1, keepdims=True)
    full = np.einsum("f,fa,fb,a,b->ab", joint.sum(1), link, link, *np.exp(logs))
    belief = factor_belief(
        CommonFactors(jnp.zeros((4, 1)), {}, jnp.asarray(joint)), jnp.asarray(logs)
    )
    np.testing.assert_allclose(belief.nodes, [full.sum(1), full.sum(0)] / full.sum(), rtol=1e-4)
    assert belief.log_evidence == pytest.approx(np.log(full.sum()), abs=1e-4)


@pytest.mark.parametrize("between", [0.3, 1.0])
def test_structures_share_the_stated_part_of_their_factor(between):
    factors = common_factors([], {"ln_c": 0.5}, between_structures=between, fine=True)
    joint, nodes = np.asarray(factors.joint), np.asarray(factors.nodes[:, 0])
    assert np.sum((joint @ nodes) ** 2 / joint.sum(1)) == pytest.approx(between, abs=0.005)


def test_impossible_settings_are_refused():
    with pytest.raises(ValueError, match="k = 5"):
        k_out_of_n(5, 4)
    with pytest.raises(ValueError, match="from 0 to 1"):
        common_factors([], {"ln_c": -0.2})
    with pytest.raises(ValueError, match="whole percent"):
        frame([[0]], [0.123], 2.0, lognormal(median=1.0, cov=0.3))


def test_importance_in_two_out_of_three_is_the_chance_that_one_other_has_failed():
    a, b, c = failed = 0.1, 0.3, 0.6
    expected = [x * (1 - y) + y * (1 - x) for x, y in ((b, c), (a, c), (a, b))]
    found = importance(k_out_of_n(2, 3), jnp.array(failed))
    np.testing.assert_allclose(found, expected, rtol=1e-5)
