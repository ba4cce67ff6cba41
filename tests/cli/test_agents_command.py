import contextlib
import json

import jax
import numpy as np
import pytest

import jaxowt
from jaxowt.analyses.agents import _train as _agents
from jaxowt.files import example_text, load_agents, parse_study, save_agents
from jaxowt.report._json import to_json
from jaxowt.report.agents import _agents as view

STUDY = """
format = 1
name = "Two <b>welds</b>"
years = 8
discount_rate = 0.05
[agents]
failure_cost = 3000
depth_states = 8
smallest_depth = 0.2
load_states = 6
levels = [{ component = "weld", count = 2, needed = 1 }]
sensors = { noise_cov = 0.07, virtual_noise_cov = 0.1 }
[agents.components.weld]
inspection_cost = 1
sensor_cost = 2
repair_cost = 30
pod = { model = "exponential", mean = 1 }
stress = { cycles_per_year = 1e7, shape = 1, scale = { dist = "normal", mean = 15, cov = 0.25 } }
[agents.components.weld.crack]
critical_depth = 20
initial_depth = { dist = "exponential", mean = 0.11 }
ln_c = -28.5
m = 3
"""
METHODS = ["interval", "qmix", "best"]


def train(folder, text=STUDY, **options):
    options = {"methods": METHODS, "effort": "quick", "checkpoints": folder, **options}
    return jaxowt.train_agents(parse_study(text), **options)


@pytest.fixture(scope="module", autouse=True)
def small():
    """Tiny runs, on tables that are counted once."""
    env = jaxowt.agent_environment(parse_study(STUDY), lives=1)

    def environment(study):
        price = jax.numpy.asarray(study.agents.failure_cost, float)
        return type(env)(**{**vars(env), "failure_cost": price})

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(_agents.EFFORTS, "quick", _agents.Effort(1, 2, 4, 30, 2000))
        patch.setattr(_agents, "agent_environment", environment)
        patch.setattr("jaxowt.planning.agents._episodes._CACHED", 6000)
        yield


@pytest.fixture(scope="module")
def trained(small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoints")
    plan = train(folder)
    save_agents(folder / "policy", plan.stored_policy())
    return plan, folder


@pytest.mark.slow
def test_every_method_beats_doing_nothing(trained):
    content = json.loads(to_json(view.content(trained[0])))
    for case in ("with_virtual", "without_virtual"):
        costs = {name: each["expected_cost"] for name, each in content[case]["strategies"].items()}
        assert max(costs[name] for name in METHODS) < 0.7 * costs["do_nothing"]
        assert costs["best"] < costs["interval"]
    assert content["value_of_virtual_monitoring"]["error"] > 0
    assert "Two &lt;b&gt;welds" in view.page(trained[0])


@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_policy(trained, tmp_path):
    def interrupt(done, total):
        if done >= 50:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(tmp_path, methods=["qmix"], progress=interrupt)
    name = "qmix-with_virtual.checkpoint"
    assert (tmp_path / name).read_bytes() != (trained[1] / name).read_bytes()
    train(tmp_path, methods=["qmix"])
    assert (tmp_path / name).read_bytes() == (trained[1] / name).read_bytes()


@pytest.mark.slow
def test_divergence_stops_and_keeps_the_last_good_checkpoint(trained, tmp_path):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        train(tmp_path, methods=["qmix"], progress=interrupt)
    good = (path := tmp_path / "qmix-with_virtual.checkpoint").read_bytes()
    with pytest.raises(jaxowt.InputError, match=r"diverged in round 2 .* keeps round 1"):
        train(tmp_path, methods=["qmix"], learning_rate=1e20)
    assert path.read_bytes() == good


@pytest.mark.slow
def test_foreign_and_damaged_checkpoints_are_refused(trained, tmp_path):
    with pytest.raises(jaxowt.InputError, match=r"failure cost \(3000 there, 4000 here\)"):
        train(trained[1], STUDY.replace("3000", "4000"))
    with pytest.raises(jaxowt.InputError, match="differs in seed"):
        train(trained[1], seed=1)
    name = "best-with_virtual.checkpoint"
    (tmp_path / name).write_bytes((trained[1] / name).read_bytes()[:-9] + b"123456789")
    with pytest.raises(jaxowt.InputError, match="damaged"):
        train(tmp_path)


@pytest.mark.slow
def test_the_command_resumes_finished_runs(trained, cli, tmp_path):
    (study := tmp_path / "study.toml").write_text(STUDY)
    flags = "--method", "best", "--effort", "quick", "--checkpoints", trained[1]
    outcome = cli("agents", "train", study, *flags)
    cost = trained[0].cases["with_virtual"].strategies["best"].cost
    assert f"Refined rule, at {view.with_error(*cost)}" in outcome.out


@pytest.mark.slow
def test_a_stored_policy_answers_to_its_records(trained, cli, tmp_path):
    policy, records = trained[1] / "policy", tmp_path / "records.csv"
    saved = jax.tree.leaves(trained[0].stored_policy()[:2])
    for ours, theirs in zip(saved, jax.tree.leaves(load_agents(policy)[:2]), strict=True):
        np.testing.assert_array_equal(ours, theirs)

    def ask(*rows, year=5):
        records.write_text("\n".join(["year,component,event,stress_scale", *rows]))
        return cli("agents", "next", policy, records, "--year", year, "--json")

    found = "1,weld 1,sensor,", "2,weld 1,reading,24", "3,weld 1,detection,"
    first, second = ask(*found, "3,weld 2,no_detection,", year=4).json["components"]
    assert first["failure_probability"] > 10 * second["failure_probability"]
    assert first["action"] != "do_nothing"
    for rows, cause in (
        (["2,weld 3,repair,"], "no component 'weld 3'"),
        (["5,weld 1,repair,"], "before year 5"),
        (["2,weld 1,reading,20"], "no working sensor"),
        (["2,weld 1,repair,", "2,weld 1,detection,"], "line 3: weld 1 has another"),
    ):
        outcome = ask(*rows)
        assert outcome.code == 2 and cause in outcome.err
    outcome = cli("agents", "next", trained[1] / "best-with_virtual.checkpoint", "--year", 1)
    assert outcome.code == 2 and "training checkpoint" in outcome.err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("needed = 1", "needed = 3", "agents.levels.0.needed"),
        ('component = "weld"', 'component = "wled"', "weld"),
        ("sensor_cost = 2", "", "agents.components.weld.sensor_cost: missing"),
        ("repair_cost = 30", "", "agents.components.weld.repair_cost: missing"),
        ("years = 8", "", "years: missing"),
        ("smallest_depth = 0.2", "smallest_depth = 30", "agents.smallest_depth"),
    ],
)
def test_bad_studies_are_refused(cli, tmp_path, old, new, cause):
    (study := tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    outcome = cli("agents", "train", study)
    assert outcome.code == 2 and cause in outcome.err


def test_the_example_is_the_thesis_turbine():
    names = parse_study(example_text("turbine")).agents.agent_names()
    assert names == [f"{side}_water {i}" for side in ("above", "below") for i in range(1, 5)]
