"""`plan` against reference values, and against a plain NumPy simulation of its policies."""

import math

import jax
import numpy as np
import pytest
from scipy.stats import norm

import jaxowt
from jaxowt.files import parse_study
from jaxowt.report.plan import _plan as report

# The shape of the thesis' joint, so that both share their compiled code.
STUDY = """
format = 1
years = 20
discount_factor = 0.95
timing = "one_action_a_year"
[inspections.probe]
pod = { model = "signal_response", intercept = 7.0, slope = 2.5, noise = 3.5, threshold = 6.0 }
cost = 800
[repairs.weld]
cost = 15_000
[[hotspots]]
name = "a"
failure_cost = 1_000_000
[hotspots.stress]
cycles_per_year = 3e7
shape = 1.0
scale = { dist = "normal", mean = 7.5, cov = 0.15 }
[hotspots.crack]
critical_depth = 20
initial_depth = { dist = "exponential", mean = 0.12 }
ln_c = { dist = "normal", mean = -27.7, std = 0.4 }
m = 3
geometry = { dist = "lognormal", median = 1, cov = 0.1 }
stress_range = "mean"
"""


def changed(*pairs, text=STUDY):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return parse_study(text)


@pytest.fixture(scope="module")
def plan():
    return jaxowt.plan(changed())


def draw(random, count, ln_c=-27.7):
    """Stress, then a crack: initial depth, and growth a year for a unit stress."""
    geometry = random.lognormal(0, math.sqrt(math.log(1.01)), count)
    speed = np.exp(random.normal(ln_c, 0.4, count)) * 3e7 * (geometry * math.sqrt(math.pi)) ** 3
    return np.maximum(random.normal(7.5, 1.125, count), 0), random.exponential(0.12, count), speed


def depth_at(lives, age):
    stress, initial, speed = lives
    return np.maximum(initial**-0.5 - speed * stress**3 * age / 2, 20**-0.5) ** -2.0


def detection(depth):
    return norm.cdf((1.0 + 2.5 * np.log(depth)) / 3.5)


def test_the_joint_of_the_thesis():
    study = changed(
        *("factor = 0.95", "factor = 0.94", "cost = 800", "cost = 1_000", "15_000", "12_000"),
        "intercept = 7.0, slope = 2.5, noise = 3.5, threshold = 6.0",
        "intercept = 7.3074, slope = 2.092, noise = 4.189, threshold = 5.4898",
        *("3e7", "3.5e7", "shape = 1.0", "shape = 0.8", "7.5, cov = 0.15", "6.4839, cov = 0.2"),
        *(
            "depth = 20",
            "depth = 16",
            "0.12",
            "0.1235",
            "-27.7, std = 0.4",
            "-27.7903, std = 0.3473",
        ),
    )
    plan = jaxowt.plan(study)
    curve, by_name = plan.hotspots[0].failure_probability.value, plan.strategies
    assert curve.dtype == np.float32
    np.testing.assert_allclose(curve[4::5], [1.544e-4, 3.517e-3, 1.443e-2, 3.339e-2], rtol=0.02)
    for strategy, known in zip(by_name.values(), (13_912, 7_231, 7_161, 6_648), strict=True):
        assert strategy.expected_cost == pytest.approx(known, rel=0.01)
        assert strategy.simulated_cost == pytest.approx(known, rel=0.01)
        assert 0 < strategy.simulated_error < 0.005 * known
    assert (by_name["periodic"].interval, by_name["threshold"].threshold) == (7, 1.1e-3)
    assert 0.95 * 6_648 < by_name["optimal"].lower_bound < by_name["optimal"].expected_cost
    elasticity = plan.sensitivities["hotspots.0.stress.scale.mean"]
    np.testing.assert_allclose(elasticity[:2], [8.39, 4.49], rtol=0.05)


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("hotspots.0.crack.m", "m = 3\n", "m = {}\n"),
        ("hotspots.0.crack.critical_depth", "depth = 20", "depth = {}"),
        ("inspections.probe.pod.threshold", "threshold = 6.0", "threshold = {}"),
        ("discount_factor", "factor = 0.95", "factor = {}"),
    ],
)
def test_elasticities_match_finite_differences_and_nothing_recompiles(plan, key, old, new, caplog):
    value, step = float(old.split("=")[1]), 0.1 if "depth" in key or "pod" in key else 0.01
    with jax.log_compiles():
        low, high = (
            jaxowt.plan(changed(old, new.format(value * math.exp(x)))) for x in (-step, step)
        )
    assert not [record for record in caplog.records if "Compiling" in record.message]
    for name in ("do_nothing", "optimal"):
        ratio = high.strategies[name].expected_cost / low.strategies[name].expected_cost
        ours = getattr(plan.sensitivities[key], name)
        assert ours == pytest.approx(math.log(ratio) / (2 * step), rel=0.08, abs=0.01)


def test_hotspots_add_up_and_a_safe_one_is_left_alone(plan):
    spot = STUDY[STUDY.index("[[hotspots]]") :].replace('"a"', '"b"')
    safe = spot.replace("mean = 7.5, cov = 0.15", "mean = 3.75, cov = 0.15")
    both = jaxowt.plan(parse_study(STUDY + safe))
    first, second = both.hotspots
    assert first.strategies["optimal"].simulated_cost == plan.strategies["optimal"].simulated_cost
    parts = [each.strategies["optimal"].expected_cost for each in both.hotspots]
    assert both.strategies["optimal"].expected_cost == pytest.approx(sum(parts))
    assert second.next_action == (None, "do_nothing", None)
    assert "hotspots.1.failure_cost" in both.sensitivities

    stress, _, speed = draw(np.random.default_rng(0), 4_000_000)
    # The initial depth is integrated out, which leaves no rare event to sample.
    smallest = (20**-0.5 + speed * (0.5 * stress) ** 3 * 10) ** -2.0
    exact = np.exp(-smallest / 0.12).mean()
    assert 1e-7 < exact < 1e-5
    assert second.failure_probability.value[-1] == pytest.approx(exact, rel=0.1)


def test_forcing_an_action_costs_its_regret(plan):
    year = plan.hotspots[0].next_action.year
    forced = jaxowt.plan(changed(), force=[(year, "do_nothing"), (2, "probe")])
    assert forced.hotspots[0].next_action[:2] == (2, "probe")
    extra = forced.strategies["optimal"].expected_cost - plan.strategies["optimal"].expected_cost
    assert 0 < forced.total("regret").value == pytest.approx(extra, rel=0.02)
    assert forced.strategies["optimal"].lower_bound > plan.strategies["optimal"].expected_cost
    listed = {each[:2]: each.regret.value for each in plan.hotspots[0].alternatives}
    assert listed[1, "do_nothing"] == 0 < listed[1, "probe"] < 800 < listed[1, "weld"]


@pytest.mark.slow
def test_a_high_effort_narrows_the_gap_and_the_errors(plan):
    high = jaxowt.plan(changed(), effort="high")
    normal, best = plan.strategies["optimal"], high.strategies["optimal"]
    assert 0 < high.gap < min(plan.gap / 2, 0.01)
    assert best.simulated_error < 0.75 * normal.simulated_error
    assert best.simulated_cost == pytest.approx(normal.simulated_cost, rel=0.005)


def test_no_history_passes_the_limit_on_the_continuous_model(plan):
    limited = jaxowt.plan(changed("years = 20", "years = 20\nannual_failure_limit = 5e-4"))
    policy, random = limited.hotspots[0].policy, np.random.default_rng(1)
    stress, initial, speed = draw(random, 400_000)
    shift = 2.0 * (random.random(len(speed)) < 0.5)  # Half of the cracks grow faster.
    z = (np.log(speed) - np.log(speed).mean()) / np.log(speed).std() + shift
    lives = stress, initial, speed * np.exp(shift * np.log(speed).std())
    prior = 1 / (1 + np.exp(2 * z - 2))
    depths = [depth_at(lives, age) for age in range(21)]
    found, risks, renewals = [detection(depth) for depth in depths], [], set()

    def walk(step, node, age, weights):
        if step == 20:
            return
        if policy.repair[step, node]:
            renewals.add((step + 1, policy.cleared[step, node]))
            return
        failing = (depths[age + 1] > 19.999) & (depths[age] < 19.999)
        risks.append(weights @ failing / weights.sum())
        chances = (1 - found[age + 1], found[age + 1]) if policy.inspection[step, node] else (1,)
        for later, chance in zip(policy.following[step, node], chances, strict=False):
            walk(step + 1, later, age + 1, weights * chance)

    walk(0, 0, 0, prior)
    walk(*min(renewals), 0, prior)
    assert 3e-4 < max(risks) < 5e-4 * 1.05  # The allowance is this test's own sampling error.
    assert limited.strategies["optimal"].peak_risk <= 5e-4 < plan.strategies["optimal"].peak_risk
    extra = limited.strategies["optimal"].expected_cost - plan.strategies["optimal"].expected_cost
    assert 0 < limited.total("limit_price").value == pytest.approx(extra, rel=1e-3)


@pytest.mark.slow
def test_a_limit_that_cannot_be_kept_is_reported():
    study = changed("years = 20", "years = 20\nannual_failure_limit = 1e-5")
    stuck = jaxowt.plan(study, force=[(year, "do_nothing") for year in range(1, 12)])
    assert report.content(stuck)["annual_failure_limit"] == {"limit": 1e-5, "kept": False}
    assert "can keep the annual failure limit of 1e-05" in report.summary(stuck)


@pytest.mark.slow
def test_sizing_grinding_and_a_lasting_load_match_a_plain_simulation():
    records = [
        '{ year = 4, inspection = "probe", depth = 1.5 }',
        '{ year = 4, repair = "grind" }',
        '{ year = 6, inspection = "probe", outcome = "no_detection" }',
    ]
    study = changed(
        *("years = 20", "years = 14\nyears_in_service = 7", '"one_action_a_year"', '"standard"'),
        *("cost = 800", "cost = 800\nsizing = { std = 0.5, bands = [1, 3] }"),
        *("failure_cost = 1_000_000", "failure_cost = 200_000", "mean = -27.7", "mean = -26.7"),
        *("cost = 15_000", 'cost = 15_000\nrenews = "crack"\n[repairs.grind]\ncost = 3000'),
        *("cost = 3000", 'cost = 3000\nsuccess = 0.8\nmax_depth = 4\nrenews = "crack"'),
        *('name = "a"', f'name = "a"\nhistory = [{", ".join(reversed(records))}]'),
    )
    plan = jaxowt.plan(study)
    policy, random, count = plan.hotspots[0].policy, np.random.default_rng(2), 2_000_000
    assert {1, 2} <= set(policy.repair.ravel())

    old, new = draw(random, count, -26.7), draw(random, count, -26.7)
    lives = np.stack([old[0], *new[1:]])
    seen = depth_at(old, 4)
    weights = detection(seen) * norm.pdf(1.5, seen, 0.5) * (seen <= 4)
    weights *= (1 - detection(depth_at(lives, 2))) * (depth_at(lives, 3) < 19.999)
    count = 600_000
    lives = lives[:, random.choice(len(weights), count, p=weights / weights.sum())]
    node, age, cost = np.zeros(count, int), np.full(count, 3), np.zeros(count)
    for step in range(7):
        repair = policy.repair[step, node]
        cost += 0.95**step * np.array([0, 3000, 15_000])[repair]
        ground = (repair == 1) & (depth_at(lives, age) <= 4) & (random.random(count) < 0.8)
        cleared = ground | (repair == 2)
        lives[1:, cleared] = draw(random, cleared.sum(), -26.7)[1:]
        node, age = (
            np.where(cleared, policy.cleared[step, node], node),
            np.where(cleared, 0, age) + 1,
        )
        depth, looked = depth_at(lives, age), policy.inspection[step, node] > 0
        failing = (depth > 19.999) & (depth_at(lives, age - 1) < 19.999)
        cost += 0.95 ** (step + 1) * (2e5 * failing + 800 * looked)
        band = 1 + np.digitize(depth + random.normal(0, 0.5, count), [1, 3])
        node = policy.following[
            step, node, looked * (random.random(count) < detection(depth)) * band
        ]

    optimal, error = (
        plan.strategies["optimal"],
        2 * cost.std() / math.sqrt(count),
    )  # With resampling.
    assert error < 0.03 * cost.mean()
    assert abs(optimal.simulated_cost - cost.mean()) < 3 * math.hypot(
        error, optimal.simulated_error
    )
    assert optimal.expected_cost == pytest.approx(optimal.simulated_cost, rel=0.015)
    assert optimal.lower_bound < optimal.expected_cost < plan.strategies["periodic"].expected_cost
