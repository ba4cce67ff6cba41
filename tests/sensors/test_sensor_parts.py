"""The pieces of a sensor, each against an answer found another way."""

import jax
import numpy as np
import pytest
from scipy import spatial, stats

from jaxowt import InputError, sensors
from jaxowt.sensors import _calibration as calibration
from jaxowt.sensors._domain import fit_domain
from jaxowt.sensors._encoding import fit_encoding, looks_like_direction
from jaxowt.sensors._ensemble import PredictiveMoments
from jaxowt.sensors.training._objectives import OBJECTIVES
from jaxowt.sensors.training._rows import blocks_of, training_rows
from jaxowt.sensors.training._scale import log_is_better, target_scale


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_blocks_are_unbroken_in_time_whatever_the_row_order(random):
    time = random.permutation(np.repeat(np.arange(500.0), 3))
    blocks = blocks_of(len(time), 8, time)
    assert (np.diff(blocks[np.argsort(time)]) >= 0).all()
    assert all(len(set(blocks[time == each])) == 1 for each in range(500))
    assert np.ptp(np.bincount(blocks % 8)) <= 12


def test_every_fold_has_rows_when_most_share_one_time():
    time = np.append(np.zeros(5000), np.arange(40.0))
    assert set(blocks_of(len(time), 8, time) % 8) == set(range(8))


@pytest.mark.parametrize(
    ("label", "low", "high", "expected"),
    [
        ("Wind Direction (°)", 0, 359, True),
        ("WD_Nacelle", 20, 330, True),
        ("Ya_avg deg", -179, 179, True),
        ("Yaw[deg]", -15, 15, False),
        ("pitch angle", -2, 92, False),
        ("power", 0, 350, False),
        ("direct power", 0, 2000, False),
    ],
)
def test_directions_are_recognised_by_name_and_range(label, low, high, expected):
    assert looks_like_direction(label, np.linspace(low, high, 50)) == expected


def test_a_wild_reading_does_not_flatten_its_column(random):
    x = np.append(random.normal(10, 2, 999), 1e6)[:, None]
    assert fit_encoding(["wind"], x, None).on_host(x)[:-1].std() == pytest.approx(1, abs=0.05)


def test_useless_columns_are_left_out_and_their_gaps_cost_no_rows(random):
    wind, gappy = random.random(100), np.where(np.arange(100) < 10, np.nan, 1.0)
    columns = {"wind": wind, "copy": wind, "status": gappy}
    rows = training_rows(columns, np.ones(100, bool), None, None, 4)
    assert (rows.encoding.inputs, len(rows.kept)) == (("wind",), 100)
    assert "'copy' is a duplicate of 'wind'" in rows.notes[0]
    assert "'status' is constant" in rows.notes[1]


def test_domain_flags_a_hole_inside_the_ranges_and_spares_fresh_rows(random):
    def ring(count):
        angle, radius = random.uniform(0, 2 * np.pi, count), random.normal(1, 0.05, (count, 1))
        return np.float32(radius * np.stack([np.cos(angle), np.sin(angle)], axis=1))

    blocks, fresh = np.arange(3000) // 94, ring(1000)
    domain = fit_domain(random, ring(3000), blocks % 8, blocks, np.empty(0, int))
    distance, outside = jax.jit(lambda x: domain(x))(np.vstack([fresh, np.float32([[0, 0]])]))
    exact = spatial.KDTree(domain.references).query(fresh)[0]
    np.testing.assert_allclose(distance[:-1], exact, atol=1e-3)
    assert outside[-1]
    assert outside[:-1].mean() < 0.03


def test_error_law_follows_skewed_heavy_tails(random):
    truth = stats.nct(4, 1)
    law = calibration.fit_error_law(truth.rvs(4000, random_state=random))
    levels = [truth.cdf(law.quantile(level)) for level in (0.05, 0.5, 0.95)]
    np.testing.assert_allclose(levels, [0.05, 0.5, 0.95], atol=0.02)
    grid = np.linspace(-60, 60, 20001)
    assert np.trapezoid(np.exp(law.log_density(grid)), grid) == pytest.approx(1, abs=1e-4)


def test_noise_factor_recovers_an_understated_noise(random):
    error, ones = random.normal(0, np.sqrt(4 + 1), 20000), np.ones(20000)
    assert calibration.noise_factor(error, ones, ones) == pytest.approx(4, rel=0.04)


def test_common_variance_counts_blocks_not_rows(random):
    blocks = np.repeat(np.arange(400), 50)
    found = calibration.common_variance(random.normal(size=400)[blocks], np.ones(20000), blocks)
    assert found == pytest.approx(1 / 400, rel=0.2)


def test_stacking_weighs_independent_errors_by_precision(random):
    shares = calibration.stacking_shares(random.normal(size=(2, 20000)) * [[1], [2]])
    np.testing.assert_allclose(shares, 0.85 * np.array([0.8, 0.2]) + 0.075, atol=0.01)


@pytest.mark.parametrize("multiplicative", [False, True])
def test_the_logarithm_is_chosen_for_multiplicative_noise_alone(multiplicative, random):
    level, noise = random.uniform(10, 20, 2000), 0.2 * random.normal(size=2000)
    y = level * (np.exp(noise - 0.02) if multiplicative else 1 + noise)
    scales = [target_scale(y, log) for log in (False, True)]
    best = [(level, 0.2 * level), (np.log(level) - 0.02, np.full(2000, 0.2))]
    moments = [
        PredictiveMoments((mean - s.centre) / s.std, (std / s.std) ** 2, np.zeros(2000))
        for s, (mean, std) in zip(scales, best, strict=True)
    ]
    assert log_is_better(scales, moments, np.arange(2000)) == multiplicative


def test_crps_matches_its_integral():
    std, grid = 0.003 + np.log1p(np.exp(0.5)), np.linspace(-12, 12, 200001)
    integral = np.trapezoid((stats.norm(0.3, std).cdf(grid) - (grid >= 1.1)) ** 2, grid)
    score = OBJECTIVES["bayesian"].score(np.array([[0.3, 1.0]]), np.array([1.1]))
    assert score == pytest.approx(integral, rel=1e-3)


def test_long_term_load_matches_simulation(random):
    mean = random.uniform(5, 20, 50)
    noise, doubt = 0.15 * mean, random.uniform(0.1, 0.6, 50)
    load = sensors.long_term_load(mean, noise, doubt, m=4)

    def simulate(shared):
        rows = mean + doubt * shared + noise * random.normal(size=(20000, 50))
        return (rows**4).mean(1) ** 0.25

    alone, both = simulate(0), simulate(random.normal(size=(20000, 1)))
    assert load.value == pytest.approx((alone**4).mean() ** 0.25, rel=1e-3)
    assert load.aleatory_cov == pytest.approx(alone.std() / alone.mean(), rel=0.06)
    total = np.hypot(load.aleatory_cov, load.epistemic_cov)
    assert total == pytest.approx(both.std() / both.mean(), rel=0.06)


def test_more_rows_shrink_the_aleatory_error_alone():
    rows = np.array([[10.0, 20.0, np.nan], [1.0, 2.0, 1.0], [0.5, 0.4, 1.0]])
    few, many = (sensors.long_term_load(*np.tile(rows, n), m=3) for n in (1, 40000))
    assert many.rows == 80000
    assert many.epistemic_cov == pytest.approx(few.epistemic_cov)
    assert many.aleatory_cov == pytest.approx(few.aleatory_cov / 200)


def test_the_synthetic_fleet_has_its_stated_wind_and_noise():
    year, again = (sensors.synthetic_fleet(jax.random.key(3), turbines=n, days=365) for n in (1, 2))
    np.testing.assert_array_equal(year.stress, again.stress[: len(year.stress)])
    wind = year.scada["wind_speed"]
    assert wind.mean() == pytest.approx(stats.weibull_min(2.08, scale=10.49).mean(), rel=0.08)
    errors = (year.stress - year.true_mean) / year.true_std
    np.testing.assert_allclose([errors.mean(), errors.std()], [0, 1], atol=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inputs": {"a": np.arange(9.0)}, "target": np.arange(9.0)}, "Too few rows: 9"),
        ({"inputs": {}}, "no inputs"),
        ({"inputs": {"a": np.ones(50)}}, "'a' is constant at 1.*No input is left"),
        ({"inputs": {"a": np.full(50, np.nan)}}, "'a' is missing in 50 of 50"),
        ({"inputs": {"a": np.array(["x"] * 50)}}, "column of numbers"),
        ({"inputs": {"a": np.arange(50.0)}}, "duplicate of the target"),
        ({"target": np.ones(50)}, "target 'target' is constant"),
        ({"target": np.ones(49)}, "each of the 50 rows"),
        ({"log": True}, "zero or negative in 1 of 50"),
        ({"kind": "bayes"}, "Did you mean 'bayesian'"),
        ({"directions": ["b"]}, "'b' is not an input"),
        ({"time": np.arange(3)}, "a time for each"),
    ],
)
def test_unusable_training_data_are_refused(change, message):
    arguments = {"inputs": {"a": np.arange(50.0) ** 2}, "target": np.arange(50.0)} | change
    with pytest.raises(InputError, match=message):
        sensors.train_sensor(jax.random.key(0), **arguments)
