"""The agents' episodes, the blades and the defects, on the Monte Carlo driver."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments.monte_carlo_hosts import printed
from jaxowt import InputError, operations
from jaxowt.files import Checkpoint
from jaxowt.operations.blades._simulation import simulate_blade_warnings
from jaxowt.planning import agents
from jaxowt.planning.agents._episodes import episode_costs
from jaxowt.probability import Run


def structure():
    transition = np.tile([[0.9, 0.1, 0.0], [0.0, 0.8, 0.2], [0.0, 0.0, 1.0]], (5, 1, 1, 1))
    start, seen = np.eye(3)[:, :1], np.array([0.1, 0.7, 0.9])
    component = agents.Component(start, transition, seen, np.arange(2.0))
    return agents.benchmark_environment(component, 2, 3), agents.IntervalRule(2, 3)


def figures(run=None):
    """Every count of chunks is one that four devices cannot share equally."""
    key, chances = jax.random.key(0), np.array([0.0, 0.5, 0.9])
    blade = operations.blade_chain(np.array([10.0, 6.0, 8.0]), chances, chances / 2, chances)
    blade = blade, operations.BladeRule(interval=4)
    defect = operations.defect_chain(0.9 * np.eye(4) + 0.1 * np.eye(4)[[1, 2, 3, 3]], 3.0)
    found = {
        "agents": agents.expected_cost(key, *structure(), episodes=7000, run=run),
        "cost": operations.simulate_blade_cost(
            key, *blade, jnp.ones((3, 12)), blades=20_000, run=run
        ),
        "warnings": simulate_blade_warnings(key, *blade, 12, blades=20_000, run=run),
        "defects": operations.simulate_defects(
            key, defect, np.array([1, 2, 3]), turbines=1100, days=10, run=run
        ),
    }
    return {name: np.array(each, float).tolist() for name, each in found.items()}


def assert_alike(found, expected):
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, err_msg=name)


def test_the_running_mean_is_that_of_the_kept_episodes():
    arguments = jax.random.key(0), *structure()
    costs = episode_costs(*arguments, 7000).sum(1)
    expected = costs.mean(), costs.std(ddof=1) / len(costs) ** 0.5
    np.testing.assert_allclose(agents.expected_cost(*arguments, episodes=7000), expected, rtol=1e-5)
    with pytest.raises(InputError, match="at least one"):
        agents.expected_cost(*arguments, episodes=0)


@pytest.mark.slow
def test_four_devices_agree_with_one():
    script = f"import runpy; runpy.run_path({__file__!r}, run_name='__main__')"
    assert_alike(printed(["-c", script], [4]), figures())


@pytest.mark.slow
def test_a_rerun_takes_every_job_from_the_checkpoint(tmp_path):
    path = tmp_path / "run"
    first, written = figures(Run(checkpoint=Checkpoint(path))), path.stat().st_mtime_ns
    assert figures(Run(checkpoint=Checkpoint(path))) == first
    assert path.stat().st_mtime_ns == written
    assert_alike(first, figures())


if __name__ == "__main__":
    assert jax.local_device_count() == 4
    print(json.dumps(figures()))
