"""Trained sensors against the synthetic fleet, whose true mean and noise are known."""

import dataclasses

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from jaxowt import InputError, files, sensors


def train(part, settings, rows=slice(4320), **options):
    return sensors.train_sensor(jax.random.key(1), *part(rows), settings=settings, **options)


def test_the_generators_mean_and_noise_are_recovered_on_another_turbine(sensor, fleet, part):
    rows = fleet.turbine == "T02"
    prediction, scores = sensor.predict(part(rows)[0]), sensors.score_sensor(sensor, *part(rows))
    assert sensor.encoding.directions == ("wind_direction",)
    assert np.median(np.abs(prediction.mean / fleet.true_mean[rows] - 1)) < 0.025
    assert scores.aleatory_std == pytest.approx(fleet.true_std[rows].mean(), rel=0.08)
    assert 0.87 < scores.coverage_90 < 0.93
    assert scores.out_of_domain < 0.05
    log_std = np.sqrt(np.log1p(0.08**2))
    truth = stats.lognorm(log_std, scale=fleet.true_mean[rows] * np.exp(-(log_std**2) / 2))
    assert 0 < scores.nll + truth.logpdf(fleet.stress[rows]).mean() < 0.15


def test_unseen_winds_raise_the_doubt_and_the_flag(fleet, part, small):
    stormy = fleet.scada["wind_speed"] > np.quantile(fleet.scada["wind_speed"], 0.8)
    sensor = train(part, small, (fleet.turbine == "T01") & ~stormy, log=True).sensor
    inside, outside = (
        sensors.score_sensor(sensor, *part((fleet.turbine == "T02") & rows))
        for rows in (~stormy, stormy)
    )
    assert outside.epistemic_std > 2 * inside.epistemic_std
    assert outside.out_of_domain > 0.8
    assert inside.out_of_domain < 0.05


def test_a_longer_record_lowers_the_epistemic_part(fleet, part, small):
    arguments = (jax.random.key(0), *part(slice(4320)), fleet.time[:4320])
    scores = sensors.compare_periods(*arguments, [2, 22], log=True, settings=small)
    assert scores[22].epistemic_std < 0.6 * scores[2].epistemic_std
    assert scores[22].aleatory_std == pytest.approx(fleet.true_std[3240:4320].mean(), rel=0.12)
    with pytest.raises(InputError, match="last quarter"):
        sensors.compare_periods(*arguments, [25])


def test_inputs_that_carry_the_load_beat_others(fleet, part, small):
    columns, stress = part(slice(4320))
    shuffle = np.random.default_rng(0).permutation
    noise = {f"shuffled {name}": shuffle(values) for name, values in columns.items()}
    sets = {"real": list(columns), "shuffled": list(noise)}
    brief = dataclasses.replace(small, rounds=3)
    scores = sensors.compare_inputs(
        jax.random.key(0), columns | noise, stress, sets, log=False, settings=brief
    )
    assert scores["real"].rows == scores["shuffled"].rows == 1080
    assert scores["real"].r2 > scores["shuffled"].r2 + 0.5


def test_the_next_gauge_goes_to_the_soft_foundation(sensor, fleet, part):
    ranking = sensors.rank_fleet(sensor, fleet.scada, fleet.turbine)
    assert (ranking.next_gauge, ranking.turbines[-1].name) == ("T04", "T01")
    alike = fleet.turbine != "T04"
    assert sensors.rank_fleet(sensor, part(alike)[0], fleet.turbine[alike]).next_gauge is None


def test_gaps_keep_their_place_and_extreme_inputs_stay_finite(sensor, part):
    columns = {name: values.copy() for name, values in part(slice(2046, 2052))[0].items()}
    whole = sensor.predict(columns)
    columns["power"][1:4] = np.nan, np.inf, 1e14
    columns["wind_direction"] += 360
    found = sensor.predict(columns)
    assert np.isnan(found.mean).tolist() == [False, True, True, False, False, False]
    assert found.out_of_domain.tolist() == [False, False, False, True, False, False]
    assert np.isfinite([each[3] for each in found]).all()
    np.testing.assert_allclose(found.mean[4:], whole.mean[4:], rtol=1e-5)


def test_the_gradient_matches_finite_differences_under_x64(sensor, part):
    columns = part(slice(3))[0]
    x = np.stack([columns[name] for name in sensor.inputs], axis=1)
    with jax.enable_x64(True):
        wide = jax.tree.map(lambda a: a.astype(float) if a.dtype.kind == "f" else a, sensor)
        upper = jax.jit(lambda x: wide(x).q95)
        check_grads(upper, (x,), order=1, modes=["rev"], eps=1e-6, rtol=1e-4)
        np.testing.assert_allclose(upper(x), sensor.predict(columns).q95, rtol=1e-4)


def test_a_seed_gives_one_file_and_negative_targets_are_modelled(part, small, tmp_path):
    columns, stress = part(slice(600))
    brief = dataclasses.replace(small, rounds=2)
    for name in "ab":
        fit = sensors.train_sensor(jax.random.key(0), columns, stress - 20, settings=brief)
        files.save_sensor(tmp_path / name, fit.sensor)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert "zero or negative" in fit.notes[0]
    assert fit.sensor.predict(columns).mean.mean() == pytest.approx(stress.mean() - 20, abs=0.3)


@pytest.mark.parametrize("kind", ["epistemic", "deterministic"])
def test_the_thesis_other_networks(kind, part, small, tmp_path):
    files.save_sensor(tmp_path / "a", train(part, small, kind=kind, log=True).sensor)
    scores = sensors.score_sensor(files.load_sensor(tmp_path / "a"), *part(slice(4320, 8640)))
    assert scores.r2 > 0.9
    if kind == "epistemic":
        assert scores.aleatory_std == 0 < scores.epistemic_std
    else:
        assert np.isnan([scores.nll, scores.coverage_90, scores.epistemic_std]).all()


def test_diverged_training_is_refused(part, small):
    wild = dataclasses.replace(small, learning_rate=100.0, rounds=2)
    with pytest.raises(InputError, match=r"diverged.*learning rate"):
        train(part, wild, kind="deterministic")


def test_histograms_keep_the_cycles_and_the_damage(part, small, tmp_path):
    (columns, stress), key = part(slice(4320)), jax.random.key(0)
    edges = np.append(np.arange(0, 60.0, 3), np.inf)
    counts = sensors.synthetic_histograms(key, stress, edges)
    trained = sensors.train_histogram_sensor(key, columns, counts, edges, settings=small)
    files.save_sensor(tmp_path / "a", trained)
    columns, stress = part(slice(4320, 8640))
    found = files.load_histogram_sensor(tmp_path / "a").predict(columns)
    np.testing.assert_allclose(found.probability.sum(1), 1, rtol=1e-5)
    assert found.counts.sum(1).mean() == pytest.approx(600, rel=0.03)
    damage = found.counts @ (edges[:-1] + 1.5) ** 3
    assert damage.sum() == pytest.approx(600 * (stress**3).sum(), rel=0.08)
    assert np.corrcoef(np.cbrt(damage), stress)[0, 1] > 0.93
    with pytest.raises(InputError, match="histogram sensor"):
        files.load_sensor(tmp_path / "a")
    with pytest.raises(InputError, match="4320 rows of 19 bins"):
        sensors.train_histogram_sensor(key, columns, counts, edges[:-1])
