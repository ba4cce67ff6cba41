"""Steps a second of the agents' environment in a batch, beside a one-episode NumPy loop."""

import equinox as eqx
import jax
import numpy as np

from experiments import Row, clock, end_of_set_up
from experiments._imp_marl import PUBLISHED, numpy_episode
from jaxowt.planning import agents
from jaxowt.planning.agents._episodes import batch_size

_BENCHMARK = {3: 18_027, 100: 546}  # IMP-MARL's own environment, on the same kind of machine.


@eqx.filter_jit
def _episodes(key: jax.Array, env: agents.Environment, actions: jax.Array) -> jax.Array:
    def episode(key: jax.Array, actions: jax.Array) -> jax.Array:
        def year(state: agents.State, inputs: tuple) -> tuple:
            return agents.step(inputs[0], env, state, inputs[1])

        return jax.lax.scan(year, agents.reset(env), (jax.random.split(key, 30), actions))[1].sum()

    return jax.vmap(episode)(jax.random.split(key, len(actions)), actions)


def run(quick: bool) -> list[Row]:
    component, rows = agents.benchmark_component(jax.random.key(0)), []
    generator, repeats = np.random.default_rng(0), 10 if quick else 50
    for n, benchmark in _BENCHMARK.items():
        needed = PUBLISHED[n].needed
        env = agents.benchmark_environment(component, needed, n)
        end_of_set_up()
        actions = generator.choice(3, (batch_size(env), 30, n), p=[0.8, 0.17, 0.03])
        keys, batch = list(jax.random.split(jax.random.key(1), repeats)), jax.device_put(actions)
        _episodes(keys[0], env, batch).block_until_ready()
        start = clock()
        for key in keys:
            _episodes(key, env, batch).block_until_ready()
        ours = 30 * len(actions) * repeats / (clock() - start)
        start = clock()
        for each in actions[:repeats]:
            numpy_episode(component, needed, each, generator.random(each.shape))
        plain = 30 * len(actions[:repeats]) / (clock() - start)
        idle = agents.expected_cost(keys[0], env, agents.IntervalRule(), episodes=1).value
        unit, note = "steps a CPU s", "reference: IMP-MARL's environment"
        rows += [
            Row(f"steps_{n}", ours, benchmark, unit, note=f"batches of {len(actions)}; {note}"),
            Row(f"numpy_steps_{n}", plain, benchmark, unit, note=note),
            Row(f"over_benchmark_{n}", ours / benchmark, 30, "ratio"),
            Row(f"over_numpy_{n}", ours / plain, None, "ratio"),
            Row(f"own_tables_{n}", float(idle), PUBLISHED[n].do_nothing, "cost of doing nothing"),
        ]
    return rows
