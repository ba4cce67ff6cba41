import copy
import json
import re
import subprocess
import sys
import tomllib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pydantic import ValidationError
from scipy import special

from jaxowt import fatigue
from jaxowt._errors import InputError
from jaxowt.analyses.plan._design import assess_design
from jaxowt.report._json import to_json
from jaxowt.report.plan import _design as report
from jaxowt.study._examples import example_text
from jaxowt.study._messages import describe
from jaxowt.study.build._joint import crack_model, solve_design
from jaxowt.study.schema._section import numbers_by_key
from jaxowt.study.schema.joint._joint import Joint

THESIS = {
    "design": {
        "sn_curve": {"m1": 3, "log_a1": 12.48, "m2": 5, "log_a2": 16.13, "knee": 67.09},
        "fatigue_life": 40,
        "miner_limit": {"dist": "lognormal", "median": 1, "cov": 0.3},
    },
    "stress": {"cycles_per_year": 3.5e7, "shape": 0.8, "scale": {"dist": "normal", "cov": 0.2}},
    "crack": {
        "critical_depth": 16,
        "m": 3,
        "geometry": {"dist": "lognormal", "median": 1, "cov": 0.1},
    },
}
GIVEN = {"crack.initial_depth": 0.1, "crack.ln_c": -30.0}


def joint(changes=(), tables=THESIS):
    """The joint with these dotted keys set, or removed by None."""
    tables = copy.deepcopy(tables)
    for key, value in dict(changes).items():
        *path, last = key.split(".")
        table = tables
        for name in path:
            table = table[name]
        table[last] = value
        if value is None:
            del table[last]
    return Joint.model_validate(tables)


def example(name):
    hotspot = tomllib.loads(example_text(name))["hotspots"][0]
    return {key: hotspot[key] for key in Joint.model_fields if key in hotspot}


def assess(changes=(), tables=THESIS):
    return assess_design(joint(changes, tables), 20, jax.random.key(3), "study.toml: hotspots.0")


@pytest.fixture(scope="module")
def result():
    return assess()


def test_the_thesis_design(result):
    assert result.stress_scale == pytest.approx(6.48376, rel=1e-5)
    expected = [3.615, 2.701, 2.187, 1.832]
    np.testing.assert_allclose(result.reliability_index[4::5], expected, atol=1e-3)
    np.testing.assert_allclose(
        special.ndtr(-result.reliability_index), result.failure_probability, 1e-4
    )
    assert not result.warnings


def damage(scale):
    knee = (67.09 / scale) ** 0.8
    upper = scale**3 / 10**12.48 * special.gamma(4.75) * special.gammaincc(4.75, knee)
    return upper + scale**5 / 10**16.13 * special.gamma(7.25) * special.gammainc(7.25, knee)


@pytest.mark.parametrize(("speed", "tolerance"), [(None, 0.06), ("paris", 0.04)])
def test_the_calibrated_crack_matches_the_design_in_plain_simulation(speed, tolerance):
    result = assess({"design.crack_speed": speed})
    fitted, random, count = result.calibration.parameters, np.random.default_rng(0), 2_000_000
    stress = np.maximum(random.normal(1, 0.2, count), 1e-3) * result.stress_scale
    if speed is None:  # The stress at which Paris' law grows as much faster as the damage does.
        stress = result.stress_scale * np.cbrt(damage(stress) / damage(result.stress_scale))
    stress *= random.lognormal(0, np.sqrt(np.log(1.01)), count) * special.gamma(4.75) ** (1 / 3)
    speed = np.exp(random.normal(fitted["ln_c.mean"], fitted["ln_c.std"], count)) * 3.5e7
    room = random.exponential(fitted["initial_depth.mean"], count) ** -0.5 - 16**-0.5
    lives = 2 * room / (speed * (stress * np.sqrt(np.pi)) ** 3)
    simulated = np.array([np.mean(lives <= year) for year in range(5, 21)])
    np.testing.assert_allclose(
        -special.ndtri(simulated), result.reliability_index[4:], atol=tolerance
    )
    value, error = result.crack_failure_probability
    assert np.all(np.abs(value[4:] - simulated) < 4 * np.sqrt(error[4:] ** 2 + simulated / count))


def test_derivatives_flow_through_the_design_and_the_calibration():
    def quantile(joint):  # Of the crack's life: it depends on all that was solved and fitted.
        return crack_model(joint, 20)(jnp.array([0.5, 1.0, 2.0, 1.0]), 20).margin[20]

    both = jax.jit(jax.value_and_grad(quantile))
    numbers, gradient = numbers_by_key(joint()), numbers_by_key(both(joint())[1])
    keys = "design.fatigue_life", "design.miner_limit.cov", "stress.scale.cov", "stress.shape"
    for key in (*keys, "crack.m"):
        up, down = (both(joint({key: numbers[key] * f}))[0] for f in (1.02, 0.98))
        assert gradient[key] * numbers[key] == pytest.approx(
            float(up - down) / 0.04, rel=0.02, abs=1e-3
        )


def test_a_poor_fit_warns():
    assert "only within 0.1" in assess({"crack.geometry.cov": 0.2}).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design.fatigue_life": 1e-6}, "design.fatigue_life: no stress meets this design"),
        (
            {"design.sn_curve.log_a1": 28.7, "design.sn_curve.log_a2": 32.35},
            "design: no stress meets",
        ),
        ({"design.fatigue_life": 1e6}, "design: .* practically never fails by year 20"),
        ({"design.fatigue_life": 1e-3, "stress.scale.cov": 0.05}, "design: .* certain to fail"),
        ({"crack.geometry.cov": 0.5}, "crack: the calibration fits the design badly.*geometry"),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, message):
    with pytest.raises(InputError, match=f"^study.toml: hotspots.0.{message}"):
        assess(changes)


def test_a_class_with_thickness_and_scf_and_a_given_crack():
    given = GIVEN | {"stress.scf": 2.0, "stress.scale": 5.0, "design.environment": "free_corrosion"}
    solved = solve_design(joint(given, example("design")), 20)
    factor = 2.0 * (40 / 25) ** 0.2
    allowed = (10**11.687 / (50 * 1e7 * special.gamma(4.75))) ** (1 / 3) / factor
    assert solved.allowed_scale == pytest.approx(allowed, rel=1e-5)
    assert solved.stress_scale == 5.0 and solved.misfit is None
    speed = np.exp(-30) * 1e7 * special.gamma(4.75) * (2.0 * 5.0 * np.sqrt(np.pi)) ** 3
    margin = jax.jit(lambda model: model(jnp.zeros(1), 1).margin)(solved.model)
    assert np.exp(margin[1]) == pytest.approx(2 * (0.1**-0.5 - 40**-0.5) / speed, rel=1e-4)


def test_the_fracture_example_builds_its_model():
    fracture = joint((), example("fracture"))
    crack = jax.eval_shape(lambda j: crack_model(j, 20)(jnp.zeros(8), 20), fracture)
    assert crack.margin.shape == (21,)
    assert "toughness" in jax.eval_shape(lambda j: crack_model(j, 20), fracture).variables
    toughness = fatigue.master_curve(10.0, 20.0, 16.0)
    assert toughness.floor + toughness.excess.mean == pytest.approx(87.4, abs=0.05)


SURFACE = {"aspect_ratio": 0.2, "bending": 0.5}
FAD = {"yield_strength": 355, "residual_stress": 300, "toughness": 100}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"design.sn_curve": "F2"}, "design.sn_curve: 'F2' is not an S-N class.*B1, B2, .*W3, T"),
        ({"design.sn_curve": {"class": "D"}}, 'design.sn_curve.class: write sn_curve = "D"'),
        ({"design.sn_curve": 3}, "design.sn_curve: give a class"),
        ({"design.sn_curve": "D"}, "design.environment: missing"),
        ({"design.environment": "air"}, "design.environment: only a named class"),
        ({"design.thickness": 30}, "design.thickness: has no effect"),
        ({"design.sn_curve.knee": 1e7}, "design.sn_curve.knee: the two lines meet at 66.83 MPa"),
        ({"design.sn_curve.m2": None}, "design.sn_curve.m2: missing"),
        ({"design.sn_curve.m2": 3}, "design.sn_curve.m2: 3 is not above"),
        ({"design.fatigue_life": 0}, "design.fatigue_life: found 0"),
        ({"design.fatigue_life": None}, "design.fatigue_life: missing"),
        ({"design": None}, "stress.scale.mean: missing. Give it, or a `design`"),
        ({"design": None, "stress.scale": 6}, "crack.initial_depth: missing"),
        ({"stress.shape": {"low": 0.7, "high": 1}}, "stress.shape: a design needs a fixed"),
        ({"crack.ln_c": -28}, "crack.ln_c: calibration needs"),
        (
            {"crack.initial_depth": {"dist": "lognormal", "cov": 1}},
            "crack.initial_depth.mean: miss",
        ),
        ({"design.crack_speed": "sn"}, "design.crack_speed: .*sn_damage"),
        (
            {"crack.surface": SURFACE | {"magnification_below_one": True}},
            "crack.surface.magnification_below_one: has no effect",
        ),
        ({"crack.fad": FAD}, "crack.surface: missing"),
        ({"crack.surface": SURFACE, "crack.m": {"low": 2, "high": 3}}, "crack.m: two-dimensional"),
        ({"crack.surface": SURFACE | {"bending": 81}}, "crack.surface.bending: found 81"),
        ({"crack.fad": FAD | {"toughness": 3000}}, "crack.fad.toughness: .*MPa√m"),
        ({"crack.fad": FAD | {"yield_strength": 355e6}}, "crack.fad.yield_strength: .*in MPa"),
        ({"crack.fad": FAD | {"temperature": 5}}, "crack.fad.temperature: toughness is given"),
        ({"crack.fad": FAD | {"simplifications": ["mean"]}}, "crack.fad.simp.*mean_amplitude"),
    ],
)
def test_bad_tables_name_the_key_and_the_fix(changes, message):
    with pytest.raises(ValidationError) as caught:
        joint(changes)
    assert re.match(message, describe(caught.value.errors()[0]))


def test_summary_json_and_page(result):
    assert "6.484 MPa, solved" in report.summary(result, "K3")[0]
    content = json.loads(to_json(report.content(result)))
    assert len(content["failure_probability"]) == 20
    assert set(content["calibration"]["parameters"]) == {
        "initial_depth.mean",
        "ln_c.mean",
        "ln_c.std",
    }
    page = report.fragment(result, "<b>K3</b>")
    assert "<svg" in page and "&lt;b&gt;K3" in page and "<b>" not in page


def test_a_joint_without_a_design_loads_none_of_its_code():
    tables = joint(GIVEN | {"design": None, "stress.scale": 6}).model_dump(exclude_none=True)
    script = (
        "import sys; from jaxowt.analyses.plan._design import assess_design\n"
        "from jaxowt.study.build._joint import Joint, crack_model\n"
        f"joint = Joint(**{tables}); crack_model(joint, 20); assess_design(joint, 20, None, '')\n"
        "print(*sorted(name for name in sys.modules if name.startswith('jaxowt.fatigue.')))"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert loaded.stdout.split() == ["jaxowt.fatigue._crack", "jaxowt.fatigue._paris"]
