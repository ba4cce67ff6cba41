import chex
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from jax.test_util import check_grads

from jaxowt import costs, probability
from jaxowt.costs import Campaign, CostModel

EM, WELD = ("em_inspection", "below_water"), ("weld_repair", "below_water")
MIXED = Campaign("ctv", 3, {EM: 7, WELD: 1, ("weld_repair", "above_water"): 2})
SHIFT, HOURS = "vessels.ctv.shift_cost", "activities.em_inspection.hours.below_water"
ENGINEERING = "activities.weld_repair.engineering_cost"


def mixed_by_hand(x):
    hours = 7 * x[HOURS] + x["activities.weld_repair.hours.below_water"]
    hours = hours + 2 * x["activities.weld_repair.hours.above_water"]
    hours = (hours + 2 * x["vessels.ctv.transit_hours"]) * (1 + x["vessels.ctv.weather_downtime"])
    return x["vessels.ctv.mobilisation_cost"] + x[ENGINEERING] + hours / 12 * x[SHIFT]


def quadrature(model, points=5):
    """The mixed campaign's cost on a Gauss-Hermite grid, with one axis for each input."""
    keys = [key for key in MIXED.keys if isinstance(model.inputs[key], dist.LogNormal)]
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    grid = np.stack(np.meshgrid(*[nodes] * len(keys), indexing="ij"), axis=-1)
    correlation = model.select(keys)[1]
    if correlation is not None:
        grid = grid @ np.linalg.cholesky(np.asarray(correlation, float)).T
    values = {
        key: np.exp(float(model.inputs[key].loc) + float(model.inputs[key].scale) * grid[..., i])
        for i, key in enumerate(keys)
    }
    weight = np.prod(np.meshgrid(*[weights / weights.sum()] * len(keys), indexing="ij"), axis=0)
    return keys, mixed_by_hand(values), weight


@pytest.fixture(scope="module")
def independent():
    return costs.default_model()


@pytest.fixture(scope="module")
def correlated(independent):
    correlation = jnp.array([[1, -0.6, 0.3], [-0.6, 1, 0.1], [0.3, 0.1, 1]])
    return CostModel(
        independent.inputs, (SHIFT, HOURS, "vessels.ctv.mobilisation_cost"), correlation
    )


def test_cost_is_the_papers_formula():
    generator = np.random.default_rng(0)
    values = {key: generator.uniform(1, 9, 5) for key in MIXED.keys}
    values |= {"vessels.ctv.shift_hours": 12.0, "activities.em_inspection.engineering_cost": 0.0}
    total = costs.campaign_cost(values, MIXED).total
    np.testing.assert_allclose(total, mixed_by_hand(values), rtol=1e-5)
    reused = Campaign(MIXED.vessel, MIXED.turbines, MIXED.work, engineering=False)
    saving = total - costs.campaign_cost(values, reused).total
    np.testing.assert_allclose(saving, values[ENGINEERING], rtol=1e-4)


@pytest.mark.parametrize(
    ("activity", "turbines", "components", "mean", "cov"),
    [
        ("em_inspection", 10, 100, 0.899, 0.77),
        ("visual_inspection", 1, 10, 0.055, 0.66),
        ("weld_repair", 1, 1, 0.100, 0.45),
        ("grind_repair", 5, 25, 0.505, 0.73),
    ],
)
def test_table_6(independent, activity, turbines, components, mean, cov):
    campaign = Campaign("ctv", turbines, {(activity, "below_water"): components})
    moments = costs.exact_moments(independent, campaign)
    assert moments.mean / 1e6 == pytest.approx(mean, rel=0.02)
    assert moments.std / moments.mean == pytest.approx(cov, rel=0.03)


@pytest.mark.parametrize("which", ["independent", "correlated"])
def test_moments_and_indices_match_quadrature(request, which):
    model = request.getfixturevalue(which)
    keys, cost, weight = quadrature(model, points=6)
    mean = (weight * cost).sum()
    variance = (weight * (cost - mean) ** 2).sum()
    moments = costs.exact_moments(model, MIXED)
    assert moments.mean == pytest.approx(mean, rel=1e-5)
    assert moments.std == pytest.approx(variance**0.5, rel=1e-3)

    # A Cholesky factor ties the first axis to the first input alone, and the last to no other.
    indices = costs.exact_sobol_indices(model, MIXED)
    rest = tuple(range(1, len(keys)))
    given_first = (weight * cost).sum(rest) / weight.sum(rest)
    first = (weight.sum(rest) * (given_first - mean) ** 2).sum() / variance
    assert indices.first[keys[0]] == pytest.approx(first, abs=3e-4)
    given_others = (weight * cost).sum(-1, keepdims=True) / weight.sum(-1, keepdims=True)
    total = (weight * (cost - given_others) ** 2).sum() / variance
    assert indices.total[keys[-1]] == pytest.approx(total, abs=3e-4)


def test_sampled_indices_match_the_exact_ones(independent):
    variables = {key: independent.inputs[key] for key in MIXED.keys}
    groups = {"shift": [SHIFT], "time": [key for key in MIXED.keys if "hours" in key]}
    sampled = probability.sobol_indices(jax.random.key(0), mixed_by_hand, variables, groups=groups)
    exact = costs.exact_sobol_indices(independent, MIXED, groups)
    for ours, reference in zip(sampled, exact, strict=True):
        for name, (value, error) in ours.items():
            assert abs(value - reference[name]) < 5 * error + 1e-5 < 0.01


def test_sampling_matches_exact_moments_for_other_distributions(correlated):
    changes = {
        ENGINEERING: probability.gumbel(mean=4e4, cov=0.4),
        "vessels.ctv.weather_downtime": probability.uniform(mean=0.5, std=0.25),
    }
    model = CostModel(correlated.inputs | changes, correlated.correlated, correlated.correlation)
    sampled = costs.sample_cost(jax.random.key(1), model, MIXED, samples=1)
    exact = costs.exact_moments(model, MIXED)
    assert abs(sampled.mean.value - exact.mean) < 4 * sampled.mean.error < 1e-3 * exact.mean
    assert abs(sampled.cov.value - exact.std / exact.mean) < 4 * sampled.cov.error < 0.02


def test_quantiles_of_a_lognormal_cost(independent):
    campaign = Campaign("ctv", 1, {EM: 0})  # Only the mobilisation is left.
    sampled = costs.sample_cost(jax.random.key(2), independent, campaign, samples=300_000)
    assert sampled.samples == 2 * 2**18
    np.testing.assert_allclose(sampled.quantile(np.array([0.01, 0.95])).value, [2e3, 2e4], 5e-4)


def test_unit_costs_add_up_to_the_mean(correlated):
    unit = costs.unit_costs(correlated, EM[0], "ctv", EM[1])
    values = np.exp(
        np.random.default_rng(0).multivariate_normal(
            [float(correlated.inputs[key].loc) for key in (SHIFT, HOURS)],
            np.array([[1, -0.6], [-0.6, 1]]) * np.outer(*[[0.68192, 0.10210]] * 2),
            1_000_000,
        )
    )
    weather = 1 + float(correlated.inputs["vessels.ctv.weather_downtime"].mean)
    assert unit.component == pytest.approx(values.prod(1).mean() * weather / 12, rel=3e-3)
    mean = float(costs.exact_moments(correlated, Campaign("ctv", 4, {EM: 9})).mean)
    assert unit.campaign + 9 * unit.component + 3 * unit.transit == pytest.approx(mean, rel=1e-5)


def test_gradients_match_finite_differences():
    with jax.enable_x64(True):
        inputs = costs.default_model().inputs

        @jax.jit
        def figures(high, count):
            shift = probability.lognormal_between(1e3, 1e4 * high)
            model, campaign = CostModel(inputs | {SHIFT: shift}), Campaign("ctv", 2, {WELD: count})
            moments = costs.exact_moments(model, campaign)
            return (
                moments.mean,
                moments.std,
                costs.exact_sobol_indices(model, campaign).total[SHIFT],
            )

        check_grads(figures, (jnp.asarray(1.5), jnp.asarray(3.0)), order=1, modes=["rev"])


def test_new_numbers_compile_nothing(independent):
    chex.clear_trace_counter()
    mean = jax.jit(chex.assert_max_traces(lambda m, c: costs.exact_moments(m, c).mean, n=1))
    dearer = costs.default_model({SHIFT: probability.lognormal_between(2e3, 3e4)})
    assert mean(dearer, Campaign("ctv", 3, {EM: 9})) > mean(
        independent, Campaign("ctv", 2, {EM: 4})
    )


def test_an_unknown_input_is_named(independent):
    with pytest.raises(ValueError, match=r"no vessels\.barge\.mobilisation_cost"):
        costs.exact_moments(independent, Campaign("barge", 1, {EM: 1}))
