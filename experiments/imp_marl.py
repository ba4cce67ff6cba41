"""Our agents on IMP-MARL's published k-out-of-n tables, beside its heuristic and best learner."""

import time

import jax

from experiments import Row, shared
from experiments._imp_marl import PUBLISHED, TABLES, published_component
from jaxowt.planning import agents


def rows_for(n: int, quick: bool) -> list[Row]:
    published = PUBLISHED[n]
    env = agents.k_out_of_n(published_component(shared(TABLES)), published.needed, n)
    grid, plain, weighted, learning, scoring = jax.random.split(jax.random.key(n), 5)

    def row(name: str, policy: agents.AbstractPolicy, reference: float, episodes: int) -> Row:
        cost = agents.expected_cost(scoring, env, policy, episodes=episodes)
        note = f"{episodes:,} fresh episodes"
        return Row(f"{name}_{n}", float(cost.value), reference, "cost", float(cost.error), note)

    idle = agents.expected_cost(scoring, env, agents.IntervalRule(), episodes=1)
    rows = [Row(f"do_nothing_{n}", float(idle.value), published.do_nothing, "cost")]
    heuristic = agents.tune_intervals(
        grid, env, detections=[1], counts=_counts(n), episodes=6000 // n
    )
    found = row("heuristic", heuristic, published.heuristic, 2_000 if quick else 10_000)
    setting = f"{heuristic.count:.0f} components every {heuristic.interval:.0f} years"
    rows.append(found._replace(note=f"{found.note}; {setting}"))

    start = time.process_time()
    rule = agents.tune_thresholds(plain, env, generations=6)
    rule = agents.tune_thresholds(weighted, env, start=rule, generations=8)
    traces = (0.9, 0.9) if n <= 5 else (0.85, 0.6)
    learner = agents.ActorCritic(rule, traces, rounds=15 if quick else _ROUNDS[n])
    *_, training = agents.train(learning, env, learner)
    seconds = time.process_time() - start
    episodes = 100_000 // n if quick else 100_000
    return [
        *rows,
        row("best", learner.policy(training), published.learner, episodes),
        Row(f"tuning_{n}", seconds, 600, "CPU s", note="with compilation"),
    ]


_ROUNDS = {3: 25, 5: 160, 10: 80, 50: 20, 100: 20}


def _counts(n: int) -> list[int]:
    return list(range(1, n + 1)) if n <= 5 else [n // 2, n * 4 // 5, n]


def run(quick: bool) -> list[Row]:
    return [row for n in PUBLISHED for row in rows_for(n, quick)]
