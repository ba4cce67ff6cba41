import jax
import numpy as np
import pytest

import jaxowt
from experiments._coupled_studies import small_text
from experiments.correlated_hotspots import CASES, compare, compare_farm
from jaxowt.analyses.plan.coupled._baselines import separate_plans
from jaxowt.analyses.plan.coupled._model import CoupledModel, Draw
from jaxowt.files import parse_study, read_table
from jaxowt.planning import FiveParameterRule, simulate_system

FRAME = CASES[-1]
NAME = "=<b>h0"


@pytest.fixture(scope="module")
def planned():
    study = parse_study(small_text(*FRAME).replace('"h0"', f'"{NAME}"'))
    return jaxowt.plan(study)


@pytest.mark.slow
def test_beliefs_and_costs_match_brute_force():
    for row in compare(*FRAME, draws=10**6, sets=4, lives=1024):
        assert row.error < 0.03 * row.reference
        assert abs(row.ours - row.reference) < 3 * row.error, row


@pytest.mark.slow
def test_a_farm_with_records_matches_quadrature():
    planner, check = compare_farm(11, sets=2)
    assert planner.ours == pytest.approx(planner.reference, rel=0.02)
    assert check.ours == pytest.approx(check.reference, rel=0.005)


@pytest.mark.slow
def test_control_variates_have_no_mean_and_steady_the_cost():
    from jaxowt.analyses.plan.coupled._check import with_control_variates

    problem = jaxowt.system_problem(parse_study(small_text(*CASES[0])))
    keys, rule = jax.random.split(jax.random.key(0), 4), FiveParameterRule(interval=3)
    parts = [simulate_system(key, problem, rule, lives=4096) for key in keys]
    variates, plain = (
        np.concatenate([getattr(p, name) for p in parts]) for name in ("control_variates", "costs")
    )
    assert (np.abs(variates.mean(0)) < 3.5 * variates.std(0) / len(variates) ** 0.5).all()
    steadied = with_control_variates(parts).sum(1)
    assert steadied.std() < 0.8 * plain.std()
    assert abs(steadied.mean() - plain.mean()) < 3 * plain.std() / len(plain) ** 0.5


@pytest.mark.slow
def test_plan_has_the_keys_of_any_plan(planned):
    from jaxowt.report.plan import _coupled

    content = _coupled.content(planned)
    strategies, best = content["strategies"], content["strategies"]["optimal"]
    assert {"interval"} <= strategies["periodic"].keys() and strategies["threshold"][
        "threshold"
    ] > 0
    assert 0 < best["lower_bound"] < best["expected_cost"]
    for each in strategies.values():
        assert best["expected_cost"] <= each["expected_cost"]
        assert each["simulated_cost"] == pytest.approx(each["expected_cost"], rel=0.1)
        parts = sum(cause["value"] for cause in each["breakdown"].values())
        assert parts == pytest.approx(each["simulated_cost"])
    assert best["simulated_cost"] < 0.8 * strategies["do_nothing"]["simulated_cost"]
    assert len(content["hotspots"][0]["failure_probability"]) == 8
    assert content["hotspots"][0]["next_action"]["year"] in {t.year for t in planned.calendar}
    assert "best strategy found" in _coupled.summary(planned)
    assert NAME not in _coupled.page(planned)


@pytest.mark.slow
def test_calendar_is_saved_and_names_stay_text(planned, tmp_path):
    jaxowt.write_calendar(tmp_path / "calendar.csv", planned)
    table = read_table(tmp_path / "calendar.csv")
    assert table.numbers("year").tolist() == [task.year for task in planned.calendar]
    assert f"'{NAME}" in table.texts("hotspot")


@pytest.mark.parametrize(
    ("key", "old", "step"),
    [("hotspots.1.stress.scale.median", 9.5, 0.04), ("structure_defaults.capacity", 2.4, 0.04)],
)
@pytest.mark.slow
def test_elasticities_match_finite_differences(planned, key, old, step):
    def cost(factor):
        study = parse_study(small_text(*FRAME).replace(f"= {old}\n", f"= {old * factor}\n"))
        problem = jaxowt.system_problem(study, fine=True)
        return simulate_system(jax.random.key(0), problem, None, lives=16384).costs.mean()

    slope = np.log(cost(np.exp(step)) / cost(np.exp(-step))) / (2 * step)
    assert planned.sensitivities[key].do_nothing == pytest.approx(slope, rel=0.12)


@pytest.mark.slow
def test_with_nothing_shared_the_cost_is_the_sum_of_the_single_plans():
    from jaxowt.analyses.plan._hotspot_problem import hotspot_problem
    from jaxowt.planning import optimal_policy

    text = small_text(2, "series", {}).replace(
        "[hotspot_defaults]", "[hotspot_defaults]\nfailure_cost = 2e6"
    )
    study = parse_study(text[: text.index("[coupling]")] + text[text.index("[hotspot_defaults]") :])
    key = jax.random.key(0)
    singles = sum(optimal_policy(hotspot_problem(study, n, key).problem).cost for n in range(2))
    model = CoupledModel(study, key)
    problem = model.problem(Draw(key, 2**16, True))
    joint = simulate_system(key, problem, separate_plans(key, model, 2), lives=16384).cost
    assert not study.coupled
    # Each side has its own sampled cells, whose error `joint.error` does not include.
    assert joint.value == pytest.approx(singles, rel=0.01)


def test_an_impossible_record_is_named():
    text = small_text(*FRAME).replace("x0 = 1, b = 2", "x0 = 1e4, b = 9")
    with pytest.raises(jaxowt.InputError, match=r"hotspots.0.history.0: .* 'h0' in year 3"):
        jaxowt.system_problem(parse_study(text))


@pytest.mark.parametrize("option", [("--force", "6:ec"), ("--save-policy", "policy.safetensors")])
def test_options_for_single_hotspots_are_refused(cli, tmp_path, option):
    (tmp_path / "study.toml").write_text(small_text(*FRAME))
    outcome = cli("plan", tmp_path / "study.toml", *option)
    assert outcome.code == 2 and option[0] in outcome.err and "coupled" in outcome.err
