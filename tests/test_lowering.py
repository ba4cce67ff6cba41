"""Every compiled kernel lowers for CUDA and for TPU, in float32 and with no call to the host.

Nothing is compiled for those devices, or run on them. Inputs that take work to make are traced
too, so that the CPU compiles next to nothing.
"""

import re

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxowt import belief, costs, files, operations, planning, probability
from jaxowt.belief._factors import CommonFactors
from jaxowt.belief._structures import Structure
from jaxowt.operations.logistics._layout import lay_out
from jaxowt.operations.logistics._simulation import _replicate
from jaxowt.planning import agents
from jaxowt.planning.agents._training import _round
from jaxowt.planning.pomdp._backup import PointVectors, backward_induction
from jaxowt.planning.pomdp._beam import select_beliefs
from jaxowt.planning.pomdp._bound import grid_bound
from jaxowt.planning.system._problem import SystemPrices, WorkPrices
from jaxowt.probability.monte_carlo._devices import sharded
from jaxowt.probability.monte_carlo._driver import AbstractJob, _draw_in_turn
from jaxowt.sensors import TrainingSettings
from jaxowt.sensors._network import initial_weights
from jaxowt.sensors.training import _variational
from jaxowt.sensors.training._objectives import DESIGNS, OBJECTIVES
from jaxowt.study.build._farm import WeatherChoice, build_farm, read_site
from jaxowt.study.build._joint import crack_model

YEARS = 5


def lower(kernel, sharding=None):
    """Export `kernel(key)`. Export itself refuses a callback, and any unstable custom call."""

    def arrays(key):
        return [leaf for leaf in jax.tree.leaves(kernel(key)) if eqx.is_array(leaf)]

    key = jax.ShapeDtypeStruct((), jax.eval_shape(jax.random.key, 0).dtype, sharding=sharding)
    with jax.enable_x64(False):
        exported = jax.export.export(jax.jit(arrays), platforms=("cuda", "tpu"))(key)
    text = exported.mlir_module()
    assert exported.platforms == ("cuda", "tpu") and exported.out_avals
    assert not re.findall(r"[<x]f64>|custom_call @\w*callback|stablehlo\.(?:send|outfeed)", text)
    return exported


def cost_model(key):
    model, work = costs.default_model(), {("em_inspection", "below_water"): 3}
    campaign = costs.Campaign("ctv", 2, work)
    sampled = costs.sample_cost(key, model, campaign)
    return sampled, sampled.quantile(0.5), costs.exact_moments(model, campaign)


def limit_states(key):
    variables = {
        "load": probability.gumbel(mean=1.0, cov=0.2),
        "strength": probability.lognormal(mean=3.0, cov=0.1),
    }
    problem = (lambda x: x["strength"] - x["load"]), variables
    correlation = {("load", "strength"): 0.2}
    return (
        probability.sorm(*problem, correlation=correlation),  # FORM is its first step.
        probability.failure_probability(key, *problem),  # With importance and subset sampling.
    )


def sampler(key, example="joint"):
    model = crack_model(files.example_study(example).hotspots[0], YEARS)
    methods = belief.Methods((belief.Inspection(belief.ExponentialPoD(mean=2.0)),))
    return belief.make_sampler(key, model, methods, years=YEARS)


def surface_crack_lives(key):
    return sampler(key, "fracture").draw(key, 64)


def belief_update(key):
    log_weights, log_likelihood = jax.random.normal(key, (2, 64))
    posterior, info = belief.update(log_weights, log_likelihood)
    return belief.predict(posterior, log_weights), info


def lives_planner_and_simulation(key):
    lives = sampler(key)
    cells = belief.merge_lives(key, lives).cells
    problem = planning.Problem(cells, cells, planning.Costs(1e6, [1e3], [1e4], 0.95))
    zeros = jnp.zeros((YEARS, 16, len(cells.start)))
    points = select_beliefs(problem, PointVectors(zeros, zeros), (16, 16), jnp.asarray(0.3))
    policy = backward_induction(problem, points, jnp.asarray(1e-3)).policy
    return (
        grid_bound(problem, points, 12),
        planning.evaluate(problem, policy),
        planning.simulate(key, problem, policy),
        planning.check(key, problem, (policy,), lives),
    )


def coupled_hotspots(key):
    """The cells, the joint belief and the lives of a frame with two correlated hotspots."""
    lives, two = sampler(key), jnp.ones((1, 2))
    loadings = {"stress_scale": jnp.array([0.7])}
    factors = CommonFactors(jnp.array([[-1.0], [1.0]]), loadings, jnp.array([[0.5, 0.5]]))
    cells = belief.factor_cells(key, lives, factors, lives=64)
    cells = jax.tree.map(lambda x: jnp.broadcast_to(x, (1, 2, *x.shape)), cells)
    frame = Structure(
        np.array([[[0], [1]]]), np.ones((1, 2), int), jnp.ones((1, 3)), two[0, :1] > 0
    )
    system = belief.System(cells, factors, frame, two > 0)
    today, _ = belief.system_belief(system, lives.methods)
    work = WorkPrices(two[0, 0], two[0, 0], two)
    prices = SystemPrices(work, work, two[0, 0], two, two[0, :1], two[0, 0])
    problem = planning.SystemProblem(system, today, lives.methods.inspections[0], prices, YEARS)
    rules = planning.FiveParameterRule(2), planning.WorthRule.neutral(YEARS)
    cost = planning.SystemCost(problem)
    return belief.forecast(system, today, years=YEARS), [cost(r, key, two[0, 0]) for r in rules]


def sensor_training(key):
    objective, design = OBJECTIVES["bayesian"], DESIGNS[0]
    widths = 3, 8, objective.outputs
    spec = _variational.WeightModel(widths, objective, TrainingSettings())
    begin, advance, *_ = _variational.compiled(spec)
    start = initial_weights(np.random.default_rng(0), widths, 2, design.spread, design.form)
    rows, rest = jax.random.normal(key, (2, 4, 16, 3)), (design.form, 100.0, start)
    state = begin(jax.random.split(key), rows[:, 0], rows[:, 0, :, 0], *rest)
    return advance(state, rows, rows[..., 0], *rest)[1]


def agent_training(key):
    transition = np.tile([[0.9, 0.1, 0.0], [0.0, 0.8, 0.2], [0.0, 0.0, 1.0]], (YEARS, 1, 1, 1))
    with jax.ensure_compile_time_eval():
        start, seen = np.eye(3)[:, :1], np.array([0.1, 0.7, 0.9])
        env = agents.benchmark_environment(
            agents.Component(start, transition, seen, np.arange(2.0)), 2, 3
        )
    learners = agents.Qmix(), agents.ActorCritic(agents.ThresholdRule(0.01, 0.1))
    rounds = [_round(key, env, each, each.start(key, env)) for each in learners]
    return rounds, agents.expected_cost(key, env, agents.IntervalRule(2, 3))


def blades_and_defects(key):
    with jax.ensure_compile_time_eval():
        chances = np.array([0.0, 0.5])
        blade = operations.blade_chain(np.array([10.0, 6.0]), chances, chances, chances)
        defect = operations.defect_chain(np.eye(4))
    return (
        operations.simulate_blade_cost(key, blade, operations.BladeRule(4), jnp.ones((3, 12))),
        operations.simulate_defects(key, defect, np.arange(1, 4), turbines=3),
    )


def farm(key):
    with jax.ensure_compile_time_eval():
        site = read_site(files.example_study("dinwoodie"), WeatherChoice())
        model = build_farm(site)[0]
        layout = lay_out(model, 2)
    shared = layout, site.weather, (model.curve_wind, model.curve_power), model.turbines, False
    pools = (jnp.zeros(0, jnp.int32),) * 2
    return jax.vmap(lambda own: _replicate(own, pools, *shared))(jax.random.split(key))


KERNELS = (
    cost_model,
    limit_states,
    surface_crack_lives,
    belief_update,
    lives_planner_and_simulation,
    coupled_hotspots,
    sensor_training,
    agent_training,
    blades_and_defects,
    farm,
)


@pytest.mark.parametrize("kernel", KERNELS)
def test_kernel_lowers(kernel):
    lower(kernel)


def test_the_driver_lowers_for_eight_devices():
    class Normal(AbstractJob):
        def sampler(self):
            return jax.random.normal

    mesh = jax.sharding.AbstractMesh((8,), ("devices",), (jax.sharding.AxisType.Auto,))
    rows = np.arange(16).reshape(8, 2)
    everywhere = jax.NamedSharding(mesh, jax.P())
    exported = lower(lambda key: sharded(_draw_in_turn, mesh, key, Normal(), rows), everywhere)
    assert exported.nr_devices == 8


def test_a_host_callback_would_be_caught():
    def calls_the_host(key):
        return jax.pure_callback(np.sin, jnp.zeros(()), jax.random.normal(key))

    with pytest.raises((NotImplementedError, ValueError), match="callback"):
        lower(calls_the_host)
