import jax
import numpy as np
from jax.test_util import check_grads

from jaxowt.operations import (
    DefectCosts,
    defect_chain,
    economic_prospect,
    fit_defects,
    simulate_defects,
)

RATES = np.array([0.456, 0.01, 0.001])
MATRIX = np.array([[0.9, 0.08, 0.02, 0], [0, 0.9, 0.07, 0.03], [0, 0, 0.95, 0.05], [0, 0, 0, 1]])


def test_fit_meets_the_annual_rates():
    for rates in [RATES, *10 ** np.random.default_rng(0).uniform(-6, -0.5, (20, 3))]:
        fit = fit_defects(rates)
        daily = np.triu(np.asarray(fit.transition, float), 1)
        year = np.linalg.matrix_power(daily + np.diag(1 - daily.sum(1)), 365)[0]
        assert fit.converged
        np.testing.assert_allclose(year[1:], 1 - np.exp(-rates), rtol=1e-3, atol=1e-6 * rates.sum())


def test_fit_flags_rates_that_no_chain_has():
    assert not fit_defects(np.array([6.8, 1.2, 0.3])).converged


def test_fit_gradient():
    moves = jax.jit(lambda logs: jax.numpy.log(fit_defects(jax.numpy.exp(logs)).transition[1, 2:]))
    with jax.enable_x64(True):
        check_grads(moves, (np.log(RATES),), order=1, modes=["fwd"])


def test_expected_cost_is_eq_9_over_a_matrix_power():
    terms = np.array([[1, 2, 12], [25, 380, 2200], [7, 11, 75], [2, 17, 999]])
    costs = DefectCosts(*terms, 14, np.array([0.1, 1, 1]))
    by_hand = [0, 32 + 2 + 14 * 2.3, 782 + 17 + 14 * 15, 27_300 + 999 + 14 * 25]
    ours = jax.jit(economic_prospect)(defect_chain(MATRIX), costs, 1, 13, 1.0)
    np.testing.assert_allclose(ours, np.linalg.matrix_power(MATRIX, 13)[1] @ by_hand, rtol=1e-5)


def test_fleet_matches_the_exact_chain_of_level_and_repair():
    durations, found = (1, 2, 4), 0.25
    states = [(level, 0) for level in range(4)]
    states += [(k + 1, left + 1) for k, days in enumerate(durations) for left in range(days)]
    step = np.zeros((len(states), len(states)))
    for row, (level, left) in zip(step, states, strict=True):
        if left:
            row[states.index((level, left - 1) if left > 1 else (0, 0))] = 1
        else:
            row[:4] = MATRIX[level] * (1 - found * (level > 0))
            if level:
                row[states.index((level, durations[level - 1]))] = found
    exact = np.linalg.matrix_power(step, 30)[0]
    chain, count = defect_chain(MATRIX, 1 / found), 40_000
    history = simulate_defects(
        jax.random.key(0), chain, np.array(durations), turbines=count, days=30
    )
    ours = (
        np.bincount(2 * np.asarray(history.level)[-1] + np.asarray(history.repairing)[-1]) / count
    )
    expected = np.bincount([2 * level + (left > 0) for level, left in states], exact)
    assert np.all(np.abs(ours - expected) <= 4 * np.sqrt(expected / count))
