"""Our agents on IMP-MARL's published k-out-of-n tables, beside its heuristic and best learner."""

import time

import jax

from experiments import Row, end_of_set_up, shared
from experiments._imp_marl import PUBLISHED, TABLES, published_component
from jaxowt.planning import agents

_ROUNDS = {3: 25, 5: 160, 10: 80}


def rows_for(n: int, quick: bool) -> list[Row]:
    published = PUBLISHED[n]
    env = agents.benchmark_environment(published_component(shared(TABLES)), published.needed, n)
    end_of_set_up()
    grid, plain, weighted, learning, scoring = jax.random.split(jax.random.key(n), 5)

    def row(name: str, policy: agents.AbstractPolicy, reference: float, episodes: int) -> Row:
        cost = agents.expected_cost(scoring, env, policy, episodes=episodes)
        note = f"{episodes:,} fresh episodes"
        return Row(f"{name}_{n}", float(cost.value), reference, "cost", float(cost.error), note)

    idle = agents.expected_cost(scoring, env, agents.IntervalRule(), episodes=1)
    rows = [Row(f"do_nothing_{n}", float(idle.value), published.do_nothing, "cost")]
    start = time.process_time()
    rule = agents.tune_thresholds(plain, env, generations=6)
    rule = agents.tune_thresholds(weighted, env, start=rule, generations=8)
    if n in _ROUNDS:
        traces = (0.9, 0.9) if n <= 5 else (0.85, 0.6)
        learner = agents.ActorCritic(rule, traces, rounds=15 if quick else _ROUNDS[n])
        *_, training = agents.train(learning, env, learner)
        policy = learner.policy(training)
    else:  # With so many agents a short training can undo the rule, so the search goes on instead.
        policy = agents.tune_thresholds(learning, env, start=rule, generations=8)
    seconds = time.process_time() - start
    episodes = 100_000 // n if quick else 100_000
    return [
        *rows,
        heuristic_row(n, env, grid, scoring, quick),
        row("best", policy, published.learner, episodes),
        Row(f"tuning_{n}", seconds, 600, "CPU s", note="with compilation"),
    ]


def heuristic_row(
    n: int, env: agents.Environment, grid: jax.Array, scoring: jax.Array, quick: bool
) -> Row:
    """Small systems search the count too; large ones inspect all, and try every interval."""
    points = {"counts": range(1, n + 1)} if n <= 5 else {"counts": [n], "intervals": range(3, 21)}
    rule = agents.tune_intervals(grid, env, detections=[1], episodes=6000 // n, **points)
    episodes = 2_000 if quick or n > 10 else 10_000
    value, error = map(float, agents.expected_cost(scoring, env, rule, episodes=episodes))
    note = f"{episodes:,} episodes; {rule.count:.0f} components every {rule.interval:.0f} years"
    return Row(f"heuristic_{n}", value, PUBLISHED[n].heuristic, "cost", error, note)


def run(quick: bool) -> list[Row]:
    return [row for n in PUBLISHED for row in rows_for(n, quick)]
