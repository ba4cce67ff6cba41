import dataclasses
import itertools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import norm

from experiments._imp_marl import PUBLISHED, TABLES, numpy_episode, published_component
from jaxowt import InputError
from jaxowt.planning import agents
from jaxowt.planning.agents._dynamics import draw_observations
from jaxowt.planning.agents._environment import level_failure

YEARS = 6


def toy(rates=(0.12,)):
    """Four depths; each class of load has its own chance of growing by one depth or two."""
    transition = np.zeros((YEARS, len(rates), 4, 4))
    for age, (load, rate) in itertools.product(range(YEARS), enumerate(rates)):
        moves = rate * (1 + age / 4) * (np.eye(4, k=1) + 0.2 * np.eye(4, k=2))
        transition[age, load] = moves + np.diag(1 - moves.sum(1))
    start = np.outer([0.8, 0.2, 0, 0], np.ones(len(rates)) / len(rates))
    edges = 2.0 * np.arange(len(rates) + 1)
    return agents.Component(start, transition, np.array([0.05, 0.5, 0.8, 0.9]), edges)


def sensing():
    level = agents.Level(toy((0.01, 0.05, 0.25)), 2, 1, 1.0, 20.0, 3.0)
    sensors = agents.Sensing(noise=0.2)
    return agents.make_environment([level], failure_cost=1e4, discount=0.9, sensors=sensors)


@eqx.filter_jit
def play(env, keys, actions):
    def year(state, inputs):
        uniform = jax.random.uniform(inputs[0], (1, env.agents), minval=1e-7)[0]
        state, cost = agents.step(inputs[0], env, state, inputs[1])
        return state, (cost, uniform)

    return jax.lax.scan(year, agents.reset(env), (keys, actions))[1]


@pytest.mark.parametrize("needed", [1, 4, 6])
def test_level_failure_matches_enumeration(needed):
    failed = np.array([1e-5, 2e-4, 0.3, 1e-3, 0.02, 4e-6])
    cases = np.array(list(itertools.product([0, 1], repeat=6)))
    exact = np.where(cases, failed, 1 - failed).prod(1)[6 - cases.sum(1) < needed].sum()
    np.testing.assert_allclose(level_failure(jnp.asarray(failed), needed), exact, rtol=1e-5)


@pytest.mark.parametrize("campaign", [False, True])
def test_step_matches_a_numpy_loop(campaign):
    env = agents.benchmark_environment(toy(), 2, 3, campaign=campaign)
    generator = np.random.default_rng(0)
    for seed in range(20):
        actions = generator.choice(3, (YEARS, 3), p=[0.5, 0.35, 0.15])
        costs, uniforms = play(env, jax.random.split(jax.random.key(seed), YEARS), actions)
        expected = numpy_episode(toy(), 2, actions, np.asarray(uniforms), campaign=campaign)
        np.testing.assert_allclose(costs, expected, rtol=2e-4, atol=1e-3)


@pytest.mark.parametrize("n", [3, 100])
def test_doing_nothing_costs_what_the_benchmark_publishes(shared, n):
    env = agents.benchmark_environment(published_component(shared(TABLES)), PUBLISHED[n].needed, n)
    costs, _ = play(env, jax.random.split(jax.random.key(0), 30), np.zeros((30, n), int))
    np.testing.assert_allclose(np.sum(costs), PUBLISHED[n].do_nothing, rtol=1e-4)


def test_our_crack_model_gives_the_published_tables(shared):
    ours = agents.benchmark_component(jax.random.key(0), lives=1 << 18)
    theirs = published_component(shared(TABLES))
    np.testing.assert_allclose(ours.detection, theirs.detection, rtol=1e-4)
    np.testing.assert_allclose(ours.start, theirs.start, atol=5e-4)
    failed = (each.failure_probability()[10:] for each in (ours, theirs))
    np.testing.assert_allclose(*failed, rtol=0.03)


def test_levels_are_in_series_and_unreached_ones_add_risk():
    slow, fast = toy((0.05,)), toy((0.2,))
    levels = [agents.Level(fast, 2, 1, 1.0, 9.0), agents.Level(slow, 1, 1, 2.0, 9.0)]
    env = agents.make_environment([*levels, agents.Level(fast, 3, 1)], failure_cost=1, discount=1)
    costs, _ = play(env, jax.random.split(jax.random.key(0), YEARS), np.zeros((YEARS, 3), int))
    a, b = fast.failure_probability()[-1], slow.failure_probability()[-1]
    np.testing.assert_allclose(np.sum(costs), 1 - (1 - a**2) * (1 - b) * (1 - a**3), rtol=1e-5)


def test_a_reading_follows_bayes_rule_and_virtual_monitoring_ends_with_a_repair():
    env, advance = sensing(), eqx.filter_jit(agents.advance)
    seen = agents.Observations(jnp.array([True, False]), jnp.array([4.5, 0.3]), jnp.full(2, 0.3))
    installed = advance(env, agents.reset(env), jnp.array([3, 0]), seen)
    read = advance(env, installed, jnp.array([1, 0]), seen)

    component, centres = toy((0.01, 0.05, 0.25)), np.array([1.0, 3.0, 5.0])
    prior = np.einsum("dq,qde,qef->fq", component.start, *component.transition[:2])
    joint = prior * component.detection[:, None]
    joint *= norm.sf(4, centres, np.sqrt((0.2 * centres) ** 2 + 4 / 12))
    np.testing.assert_allclose(read.belief[0], joint.ravel() / joint.sum(), rtol=1e-3, atol=1e-9)
    np.testing.assert_allclose(read.belief[1], prior.ravel(), rtol=1e-5)
    assert (installed.sensor.tolist(), read.sensor.tolist()) == ([1, 0], [2, 0])
    assert advance(env, read, jnp.array([2, 5]), seen).sensor.tolist() == [0, 1]
    assert advance(env.without_virtual(), installed, jnp.array([1, 0]), seen).sensor[0] == 0


def test_drawn_results_leave_the_mean_belief_unchanged():
    env, actions = sensing(), jnp.array([1, 0])
    state = agents.reset(env)._replace(sensor=jnp.array([1, 2]), model_noise=jnp.array([0, 0.1]))

    def after(key):
        return agents.advance(
            env, state, actions, draw_observations(key, env, state, actions)
        ).belief

    beliefs = np.asarray(jax.jit(jax.vmap(after))(jax.random.split(jax.random.key(0), 40_000)))
    assert beliefs.std(0).max(1).min() > 0.1  # The results do tell something.
    error = beliefs.std(0, dtype=float) / 200
    assert np.all(np.abs(beliefs.mean(0, dtype=float) - state.ahead) <= 4 * error + 1e-6)


def test_gradient_of_the_cost_matches_finite_differences():
    with jax.enable_x64(True):
        env = agents.benchmark_environment(toy(), 2, 3)
        keys = jax.random.split(jax.random.key(0), YEARS)
        actions = np.tile([[0, 1, 0], [1, 0, 2]], (3, 1))

        @jax.jit
        @jax.value_and_grad
        def cost(factor):
            changed = dataclasses.replace(env, growth=env.growth.at[:, :, 1].multiply(factor))
            return play(changed, keys, actions)[0].sum()

        slope = (cost(1 + 1e-6)[0] - cost(1 - 1e-6)[0]) / 2e-6
        np.testing.assert_allclose(cost(1.0)[1], slope, rtol=1e-5)


def test_own_plans_cost_what_the_planner_promises(monkeypatch):
    from jaxowt.planning import Costs, Problem, optimal_policy
    from jaxowt.planning.agents._own_plans import depth_chain

    level = agents.Level(toy(), 1, 1, 1.0, 20.0)
    env = agents.make_environment([level], failure_cost=400.0, discount=0.95)
    chain = depth_chain(env, 0)
    np.testing.assert_allclose(chain.transition[1:], toy().transition[1:, 0], atol=1e-6)
    problem = Problem(chain, chain, Costs(400.0, [1.0], [20.0], 0.95), one_action_a_year=True)
    optimum = optimal_policy(problem)
    monkeypatch.setattr("jaxowt.planning.agents._own_plans._SHARES", (0.01, 1.0))
    policy = agents.tune_own_plans(jax.random.key(1), env)
    cost = agents.expected_cost(jax.random.key(0), env, policy, episodes=30_000)
    assert policy.share == 1 and {1, 2} <= set(np.ravel(policy.actions))
    assert abs(cost.value - optimum.cost) < 4 * cost.error


def test_the_mixer_rises_with_every_utility():
    from jaxowt.planning.agents._qmix import Mixer

    normal = np.random.default_rng(0).normal
    shapes = jax.eval_shape(lambda: Mixer(jax.random.key(0), 3, 2))
    mixer = jax.tree.map(lambda weights: jnp.asarray(normal(size=weights.shape)), shapes)
    seen = jnp.asarray(normal(size=(50, 3, 2)))
    found = jax.jit(jax.grad(lambda own: mixer(own, seen).sum()))(normal(size=(50, 3)))
    assert found.min() >= 0 and found.max() > 0


def test_large_tables_grow_alike_in_a_loop():
    from jaxowt.planning.agents._growth import grow

    random = np.random.default_rng(0).random
    growth, beliefs = random((4, 3, 700)), random((5, 2, 700))
    rows = np.arange(10).reshape(5, 2) % 4
    shifted = np.stack(
        [np.pad(beliefs, [(0, 0), (0, 0), (7 * j, 0)])[..., :700] for j in range(3)], 2
    )

    batch = jnp.asarray(rows), jnp.asarray(beliefs)

    def total(table):
        grown = jax.vmap(lambda row, belief: grow(table, row, belief, 7))(*batch)
        return grown.sum(), grown

    expected = np.sum(shifted * growth[rows], 2)
    np.testing.assert_allclose(jax.jit(total)(growth)[1], expected, rtol=1e-5)
    slope = jax.jit(jax.grad(total, has_aux=True))(growth)[0]
    np.testing.assert_allclose(slope[1], shifted[rows == 1].sum(0), rtol=1e-5)


def test_bad_levels_are_refused():
    with pytest.raises(InputError, match="needed = 4"):
        agents.benchmark_environment(toy(), 4, 3)
    with pytest.raises(InputError, match="Price at least one"):
        agents.make_environment([agents.Level(toy(), 2, 1)], failure_cost=1, discount=1)
