import re

import jax
import numpy as np
import pytest
from scipy import special

from jaxowt import InputError, read_study
from jaxowt.analyses.plan._measured_stress import assess_stress
from jaxowt.files import example_text
from jaxowt.report.plan import _measured_stress as view
from jaxowt.study.build._joint import crack_model

YEAR = 365.25 * 86400
# One range that does the damage of Weibull ranges with the example's shape and a scale of 9 MPa.
RANGE = 9.0 * special.gamma(1 + 3 / 0.9) ** (1 / 3)
HISTOGRAM = f"range,unit,cycles,duration_s\n{RANGE},MPa,2e7,{2 * YEAR}\n"
NAMED = 'file = "h.csv"\nnoise_cov = 0.1'


@pytest.fixture
def study(tmp_path):
    def write(keys=NAMED, histogram=HISTOGRAM, text=None):
        (tmp_path / "h.csv").write_text(histogram)
        path = tmp_path / "study.toml"
        path.write_text(
            f"{text or example_text('joint')}\n[[hotspots.stress.measurements]]\n{keys}"
        )
        return path

    return write


def assess(path):
    return assess_stress(read_study(path).hotspots[0], 25, "study")


def conjugate(noise_variance):
    """The weight of the example's prior, and the mean and CoV after a reading of 9 MPa."""
    prior = np.log1p(0.2**2)
    weight = noise_variance / (prior + noise_variance)
    centre = weight * (np.log(7.5) - prior / 2) + (1 - weight) * np.log(9.0)
    return weight, np.exp(centre + weight * prior / 2), np.sqrt(np.expm1(weight * prior))


def test_millions_of_cycles_leave_the_shared_errors(study):
    update = assess(study())
    (seen,) = update.measurements
    assert seen.scale == pytest.approx(9.0, rel=1e-4)
    assert seen.errors.counting < 1e-3
    _, mean, cov = conjugate(np.log1p(0.1**2) + np.log1p(0.05**2 / 2))
    np.testing.assert_allclose([update.updated.mean, update.updated.cov], [mean, cov], rtol=1e-3)
    assert not update.warnings
    assert "<svg" in view.fragment(update, "<b>")
    assert "<b>" not in view.fragment(update, "<b>")


def test_ten_minutes_teach_next_to_nothing(study):
    update = assess(study(histogram=f"range,cycles,duration_s\n{RANGE},{600e7 / YEAR},600\n"))
    assert update.updated.cov > 0.99 * update.prior.cov
    assert "less than a year" in update.warnings[0]
    assert "names no unit" in update.warnings[1]


def test_files_of_one_gauge_share_its_error_and_a_models_error_adds(study, tmp_path):
    predicted = f"range (MPa);cycles;duration_s;shared_cov;m\n{RANGE};2e7;{2 * YEAR};0.15;3\n"
    (tmp_path / "g.csv").write_text(predicted)
    update = assess(study('file = ["h.csv", "g.csv"]\nnoise_cov = 0.1', predicted))
    _, _, cov = conjugate(np.log1p(np.array([0.1, 0.15, 0.05 / 2]) ** 2).sum())
    assert update.updated.cov == pytest.approx(cov, rel=1e-3)


def test_the_histogram_of_loads_updates_a_plans_model(study, cli, tmp_path):
    signal = "".join(f"{step * YEAR / 2e7},{step % 2 * RANGE * 5}\n" for step in range(2001))
    (tmp_path / "strain.csv").write_text(f"Time (s),gauge (µm/m)\n{signal}")
    path = study(f"{NAMED}\nmpa_per_unit = 0.2\nyearly_cov = 0")
    arguments = "--column", "gauge", "--m", 3, "--histogram", tmp_path / "h.csv"
    assert cli("loads", tmp_path / "strain.csv", *arguments).code == 0
    update = assess(path)
    assert update.measurements[0].scale == pytest.approx(9.0, rel=0.015)  # Half a bin.
    assert update.measurements[0].cycles == 1000


def test_derivatives_reach_the_prior_through_the_update(study):
    joint = read_study(study()).hotspots[0]
    log_mean = jax.jit(
        jax.grad(lambda j: jax.numpy.log(crack_model(j, 25).variables["stress_scale"].mean))
    )
    gradient = log_mean(joint).stress
    weight, _, _ = conjugate(np.log1p(0.1**2) + np.log1p(0.05**2 / 2))
    assert 7.5 * gradient.scale.mean == pytest.approx(weight, abs=2e-3)
    # The record fixes the damage, so more cycles mean smaller ones.
    assert 1e7 * gradient.cycles_per_year == pytest.approx(-(1 - weight) / 3, abs=2e-3)


@pytest.mark.parametrize(
    ("keys", "histogram", "message"),
    [
        ('file = "h.csv"', HISTOGRAM, "noise_cov: give the error that all cycles share"),
        ('file = "no.csv"\nnoise_cov = 0.1', HISTOGRAM, "measurements.0.file: "),
        ('file = ["h.csv", "./h.csv"]\nnoise_cov = 0.1', HISTOGRAM, "named twice"),
        (NAMED, "range,cycles\n20,5\n", "duration: missing"),
        (NAMED, HISTOGRAM.replace("MPa", "kN"), "in kN, not MPa"),
        (NAMED, HISTOGRAM + f"3,MPa,-1,{2 * YEAR}\n", "line 3: the column 'cycles' needs"),
        (NAMED, HISTOGRAM + "3,MPa,1,5\n", "line 3: 'duration_s' describes the whole record"),
        (NAMED, "time,stress\n0,1\n1,2\n", "not a histogram"),
        (NAMED, "range,cycles\n20,0\n", "holds no cycles"),
        (NAMED, "range,probability\n20,30\n10,70\n", "add up to 100"),
        (NAMED, "channel,range,cycles\nA1,2,3\nB1,2,3\n", "holds 2 channels"),
        (f'{NAMED}\nchannel = "A2"', "channel,range,cycles\nA1,2,3\n", "no channel 'A2'"),
        (f"{NAMED}\nmpa_per_unit = 1000", HISTOGRAM, "cannot both be right"),
    ],
)
def test_bad_measurements_are_refused_with_the_cause(study, keys, histogram, message):
    with pytest.raises(InputError, match=re.escape(message)):
        assess(study(keys, histogram))


def test_a_fixed_scale_cannot_be_updated(study):
    text = example_text("joint").replace('{ dist = "lognormal", mean = 7.5, cov = 0.2 }', "7.5")
    with pytest.raises(InputError, match="cannot change a fixed number"):
        read_study(study(text=text))


@pytest.mark.parametrize("command", ["plan", "value"])
def test_a_report_cannot_replace_the_measurement(study, cli, tmp_path, command):
    result = cli(command, study(), "--report", tmp_path / "h.csv")
    assert result.code == 2 and "this is an input" in result.err
    assert (tmp_path / "h.csv").read_text() == HISTOGRAM
