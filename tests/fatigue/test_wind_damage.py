import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from experiments import long_monitoring as long
from jaxowt import fatigue, loads, probability

PRIOR = loads.WindBelief(10.4, 1.68, 15.0, 14.0)
MEASURED = np.array([9.1, 9.9, 11.2])


def test_the_wind_scale_matches_scipy_and_skips_gaps():
    speeds = 9 * np.random.default_rng(0).weibull(2.2, (2, 500))
    speeds[1, 100:200] = np.nan
    fits = [stats.weibull_min.fit(x[~np.isnan(x)], f0=2.2, floc=0)[2] for x in speeds]
    np.testing.assert_allclose(jax.jit(loads.wind_scale)(speeds, 2.2), fits, rtol=1e-4)


def test_updating_the_wind_matches_bayes_rule_on_a_grid():
    mean, std = np.meshgrid(np.linspace(6, 15, 300), np.linspace(0.5, 6, 300))
    density = (
        std**-15 * np.exp(-14 * 1.68**2 / (2 * std**2)) * stats.norm.pdf(mean, 10.4, std / 15**0.5)
    )
    density *= np.prod([stats.norm.pdf(x, mean, std) for x in MEASURED], 0)
    expected = [np.average(stats.norm.pdf(x, mean, std), weights=density) for x in (10.0, 15.0)]
    ours = jax.jit(lambda x: PRIOR.update(MEASURED).predictive().log_prob(x))(
        np.array([10.0, 15.0])
    )
    np.testing.assert_allclose(np.exp(ours), expected, rtol=1e-3)


def test_fitted_bins_give_the_damage_of_the_counted_cycles():
    random, curve = np.random.default_rng(1), fatigue.SNCurve(3.0, 12.0)
    speeds = 10 * random.weibull(2.0, 4000)
    ranges = np.where(speeds < 8, 2.0, 5.0)[:, None] * random.weibull(1.3, (4000, 40))
    bins = jax.jit(loads.fit_wind_bins)(np.array([8.0]), speeds, ranges, np.ones_like(ranges))
    np.testing.assert_allclose([bins.scale, bins.shape], [[2, 5], [1.3, 1.3]], rtol=0.015)
    counted = np.sum(ranges**3) / 1e12 * 52_596 / 4000
    assert fatigue.wind_damage(curve, bins, 10.0, 2.0) == pytest.approx(counted, rel=0.04)


def test_reliability_matches_plain_sampling_and_its_gradient_finite_differences():
    edges, scales = np.array([6.0, 12.0, 18.0]), np.array([3.6, 6.3, 9.0, 12.6])

    def reliability(level):
        bins = loads.WindBins(edges, level * scales, np.ones(4), np.full(4, 2e7))
        result = fatigue.wind_reliability(
            jax.random.key(0),
            fatigue.SNCurve(5.0, 15.606),
            bins,
            PRIOR,
            wind_shape=2.0,
            years=10,
            miner_limit=probability.lognormal(median=1.0, cov=0.3),
            measured=MEASURED,
            stress_factors={"scf": probability.lognormal(median=1.0, cov=0.15)},
            bin_cov=0.1,
        )
        return result.beta.value[-1], result

    both = jax.jit(lambda level: jax.jvp(reliability, (level,), (jnp.ones(()),), has_aux=True))
    _, slope, result = both(np.float32(1.0))
    high, low = (both(np.float32(level))[0] for level in (1.01, 0.99))
    assert slope == pytest.approx(float(high - low) / 0.02, rel=2e-3)

    random, lives = np.random.default_rng(2), 200_000
    mean, std, count, freedom = map(float, PRIOR.update(MEASURED))
    spread = std * np.sqrt(freedom / random.chisquare(freedom, lives))
    coming = random.normal(random.normal(mean, spread / count**0.5), spread, (7, lives))
    winds = np.vstack([np.tile(MEASURED[:, None], lives), np.maximum(coming, 1e-3)])[..., None]
    shares = np.diff(1 - np.exp(-((edges / winds) ** 2)), prepend=0, append=1)
    scf = random.lognormal(0, np.log1p(0.15**2) ** 0.5, (lives, 1))
    moments = 2e7 * (scf * scales * random.normal(1, 0.1, (lives, 4))) ** 5 * special.gamma(6)
    damage = np.cumsum(np.sum(shares * moments, -1), 0) / 10 ** random.normal(16.006, 0.2, lives)
    plain = np.mean(damage > random.lognormal(0, np.log1p(0.3**2) ** 0.5, lives), 1)[3:]
    value, error = (np.asarray(x)[3:] for x in result.probability)
    assert plain[0] > 1e-4
    assert np.all(np.abs(value - plain) < 3.5 * np.hypot(error, np.sqrt(plain / lives)))
    np.testing.assert_allclose(
        result.annual.value[4:], np.diff(value) / (1 - value[:-1]), rtol=1e-3
    )


@pytest.mark.slow
def test_longs_tree_has_his_inspection_years_and_the_cost_of_its_branches():
    result = long.trees([long.crack_model(x) for x in (-26.3, -26.8)], 4, np.ones(1))
    years = list(map(long.inspection_years, result.problems, result.policies))
    assert years == [long.PAPER_YEARS["no monitoring"], {"": 15}]

    # The second tree by quadrature over the initial depth and C: one inspection, in year 15.
    cells = (np.arange(600) + 0.5) / 600
    start = (-8.54e-2 * np.log(cells[:, None])) ** -0.5
    scores = np.linspace(-6, 6, 1201)
    rate = np.exp(-26.8 + 0.9 * scores) * np.pi**1.5 * (19.46 * 0.24) ** 3 * 2.41e7 / 2
    weights = np.broadcast_to(stats.norm.pdf(scores), (600, 1201))
    depth = np.maximum(start - 15 * rate, 60**-0.5) ** -2
    found, year = 1 - 1 / (1 + (depth / 0.45) ** 0.9), np.ceil((start - 60**-0.5) / rate)
    failure = (
        1.5e5 * 1.02 ** -np.minimum(year, 21) * np.where(year <= 15, 1, (year <= 20) * (1 - found))
    )
    cost = np.average(failure + (1e4 + 8e4 * found) / 1.02**15, weights=weights)
    assert result.cost.value[1] == pytest.approx(cost, rel=2e-3)
    assert result.expected_saving.value == pytest.approx(
        float(result.cost.value[0]) - cost, rel=2e-3
    )
    assert 0 < result.gain.value[0] < result.saving.value[0]
