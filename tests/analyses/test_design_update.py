"""After a measurement, a designed crack fails as its S-N curve says at the updated stress."""

import json
import tomllib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, special

from jaxowt import read_study
from jaxowt.analyses.plan._design import assess_design
from jaxowt.analyses.plan._measured_stress import assess_stress
from jaxowt.files import example_text
from jaxowt.report._json import to_json
from jaxowt.report.plan import _design as report
from jaxowt.study.build._joint import crack_model
from jaxowt.study.schema.joint._joint import Joint

AGES = np.arange(1.0, 26)
PROTECTED = {"m1": 3, "log_a1": 11.764, "m2": 5, "log_a2": 15.606}  # Class D.
CORRODING = {"m1": 3, "log_a1": 11.687}


def weld(reading, *, curve=PROTECTED, cov=0.2, noise=0.05, life=60, stress=(), crack=(), design=()):
    """A monopile's girth weld. The curve's thickness correction stands as an `scf`."""
    return Joint.model_validate(
        {
            "design": {"sn_curve": curve, "fatigue_life": life, **dict(design)},
            "stress": {
                "cycles_per_year": 1e7,
                "shape": 0.8,
                "scale": {"dist": "lognormal", "cov": cov},
                "scf": (80 / 25) ** 0.2,
                "measurements": [{"scale": reading, "noise_cov": noise, "duration": 3}],
                **dict(stress),
            },
            "crack": {
                "critical_depth": 80,
                "m": 3,
                "geometry": {"dist": "lognormal", "median": 1, "cov": 0.1},
                **dict(crack),
            },
        }
    )


def assess(joint):
    return assess_design(joint, 25, jax.random.key(0), "study")


def yearly_damage(curve, scale):
    scale = scale * (80 / 25) ** 0.2
    first = 1e7 * scale**3 * special.gamma(4.75) / 10 ** curve["log_a1"]
    if "m2" not in curve:
        return first
    knee = (10 ** ((curve["log_a2"] - curve["log_a1"]) / 2) / scale) ** 0.8
    second = 1e7 * scale**5 * special.gamma(7.25) / 10 ** curve["log_a2"]
    return first * special.gammaincc(4.75, knee) + second * special.gammainc(7.25, knee)


def design_stress(curve, life):
    return optimize.brentq(lambda scale: life * yearly_damage(curve, scale) - 1, 0.1, 100)


def sn_index(curve, life, cov, noise, reading):
    """In NumPy, by the conjugate update of a lognormal scale."""
    prior, error = np.log1p(cov**2), np.log1p(noise**2) + np.log1p(0.05**2 / 3)
    weight = error / (prior + error)
    centre = np.log(design_stress(curve, life)) - prior / 2
    u, weights = np.polynomial.hermite_e.hermegauss(61)
    scales = np.exp(weight * centre + (1 - weight) * np.log(reading) + np.sqrt(weight * prior) * u)
    spread = np.sqrt((0.2 * np.log(10)) ** 2 + np.log(1.09))
    failed = special.ndtr(np.log(AGES[:, None] * yearly_damage(curve, scales) / 10**0.4) / spread)
    return -special.ndtri(failed @ weights / weights.sum())


@pytest.mark.parametrize("cov", [0.05, 0.2, 0.35])
@pytest.mark.parametrize("curve", [PROTECTED, CORRODING], ids=["two slopes", "one slope"])
def test_the_crack_index_stays_within_a_tenth_of_the_sn_one(curve, cov):
    for ratio, noise, life in [(0.8, 0.05, 20), (1.0, 0.01, 25), (1.0, 0.2, 60), (1.3, 0.05, 60)]:
        reading = ratio * design_stress(curve, life)
        result = assess(weld(reading, curve=curve, cov=cov, noise=noise, life=life))
        expected = sn_index(curve, life, cov, noise, reading)
        judged = (expected > 1.5) & (expected < 4)
        updated = result.updated
        assert judged.any() and result.calibration.misfit < 0.1
        np.testing.assert_allclose(updated.reliability_index[judged], expected[judged], atol=2e-3)
        gap = np.abs(updated.crack_reliability_index.value - expected)[judged].max()
        assert gap < 0.1 and updated.misfit.value == pytest.approx(gap, abs=2e-3)
        assert not result.warnings


def from_year_14(probability):
    return (probability[14:] - probability[13]) / (1 - probability[13])


def test_a_gauge_that_confirms_the_design_and_one_that_does_not():
    # The references were computed apart from this package.
    confirmed, high = (assess(weld(reading)).updated for reading in (4.59, 6.0))
    for curves, year, reference in [
        (confirmed, 0, 2.22e-5),
        (confirmed, -1, 1.31e-3),
        (high, -1, 0.103),
    ]:
        assert from_year_14(curves.failure_probability)[year] == pytest.approx(reference, rel=0.01)
        cracked = from_year_14(curves.crack_failure_probability.value)[year]
        assert special.ndtri(cracked) == pytest.approx(special.ndtri(reference), abs=0.05)


def test_the_thesis_way_hides_the_load_in_ln_c_and_says_so():
    result = assess(weld(4.59, design={"crack_speed": "paris"}))
    cracked = from_year_14(result.updated.crack_failure_probability.value)
    np.testing.assert_allclose(cracked[[0, -1]], [5.7e-4, 1.3e-2], rtol=0.06)
    assert result.crack_speed == "paris" and "Paris' exponent" in result.warnings[0]


SURFACE = {"surface": {"aspect_ratio": 0.2, "bending": 0.5, "attachment_ratio": 1.2}}
FAD = {"fad": {"yield_strength": 355, "residual_stress": 200, "toughness": 150}}


def test_a_surface_crack_follows_the_curve_too():
    for reading in (4.59, 5.96):
        result = assess(weld(reading, crack=SURFACE))
        assert result.updated.misfit.value < 0.1 and not result.warnings


def test_stress_only_rescales_time_also_up_to_fracture():
    stated = {"initial_depth": 0.5, "ln_c": -29.0, "geometry": 1.0}
    options = {"stress": {"measurements": []}, "design": {"crack_speed": "sn_damage"}}
    low = design_stress(PROTECTED, 60)
    high = optimize.brentq(lambda q: yearly_damage(PROTECTED, q) - 2 / 60, low, 2 * low)

    @jax.jit
    def depths(joint):
        model = crack_model(joint, 25)
        inputs = model.variables | {"resistance": jnp.asarray(1.7)}
        scales = jnp.array([low, high])
        return jax.vmap(lambda q: model.grow(inputs | {"stress_scale": q}, 24).depth)(scales)

    slow, fast = depths(weld(5, crack=stated | SURFACE | FAD, **options))
    assert slow[-1] > 2 * slow[0]
    np.testing.assert_allclose(slow[::2], fast[:13], rtol=2e-3)


def test_a_stated_ln_c_stays_paris_constant_at_every_stress():
    stated = {"initial_depth": 0.1, "ln_c": -29.0, "geometry": 1.0}
    model = jax.jit(lambda joint: crack_model(joint, 25))(weld(6.0, crack=stated))
    margin = model.grow(model.variables | {"stress_scale": jnp.asarray(7.0)}, 1).margin
    speed = np.exp(-29) * 1e7 * special.gamma(4.75) * (7.0 * 3.2**0.2 * np.sqrt(np.pi)) ** 3
    assert np.exp(margin[1]) == pytest.approx(2 * (0.1**-0.5 - 80**-0.5) / speed, rel=1e-4)


def test_a_histogram_is_weighed_by_the_sn_curve(tmp_path):
    (tmp_path / "h.csv").write_text("range,unit,cycles\n20,MPa,3e6\n")
    record = '[[hotspots.stress.measurements]]\nfile = "h.csv"\nnoise_cov = 0.1\nduration = 2'
    text = example_text("design").replace("thickness = 40", "thickness = 80")
    (tmp_path / "study.toml").write_text(f"{text}\n{record}")
    assert tomllib.loads(text)["hotspots"][0]["design"]["environment"] == "seawater_cp"
    update = assess_stress(read_study(tmp_path / "study.toml").hotspots[0], 25, "study")
    damage = 3e6 * (20 * 3.2**0.2) ** 5 / 10**15.606
    shown = update.measurements[0].scale
    assert 2 * yearly_damage(PROTECTED, shown) == pytest.approx(damage, rel=2e-3)


def test_the_updated_curves_are_shown():
    result = assess(weld(4.59))
    assert "measured stress the S-N curve gives 1.35e-3" in report.summary(result, "weld")[-1]
    updated = json.loads(to_json(report.content(result)))["updated"]
    assert updated["reliability_index"][-1] == pytest.approx(3.0, abs=0.01)
    assert 0 < updated["misfit_error"] < updated["misfit"]
    assert "measured stress" in report.fragment(result, "weld")
