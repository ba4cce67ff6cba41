"""Each result recommends what its own figures show to be best, minding their errors."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from jaxowt import AgentCase, AgentPlan, BladesResult, FarmFleet, FarmResult, ScoredPolicy
from jaxowt.probability import Estimate


def result(kind, **fields):
    return kind(**{field.name: None for field in dataclasses.fields(kind)} | fields)


def blades(without, monitored, **fields):
    costs = {"a": (60, 0), "b": (70, 0), "c": (41, 0), "d": (40, 1)}
    strategies = {
        name: SimpleNamespace(assessment=SimpleNamespace(cost=Estimate(*cost)))
        for name, cost in costs.items()
    }
    optimal = {
        "without_monitoring": SimpleNamespace(parts=np.array([without])),
        "with_monitoring": SimpleNamespace(parts=np.array([monitored])),
    }
    return result(BladesResult, strategies=strategies, optimal=optimal, **fields)


@pytest.mark.parametrize(
    ("costs", "names", "saving"),
    [
        ((58, 35), ["without_monitoring", "with_monitoring"], 23),
        ((59.9999, 38.5), ["a", "d"], 20),  # Within rounding, and within two errors.
        ((65, 45), ["a", "d"], 20),
        ((30, 45), ["without_monitoring", "d"], -10),
    ],
)
def test_the_planners_blade_policy_competes(costs, names, saving):
    found = blades(*costs)
    assert list(found.recommended.values()) == names and found.cheapest() == "d"
    assert found.monitoring_saving.value == saving and found.monitoring_saves == (saving > 0)


def test_logistics_name_a_strategy_that_is_clearly_cheaper():
    costs = {"a": (70, 30), "b": (120, 1), "c": (90, 1), "d": (100, 1)}
    on_farm = {
        name: SimpleNamespace(integrated=SimpleNamespace(cost=Estimate(*cost)))
        for name, cost in costs.items()
    }
    assert blades(58, 35, logistics=on_farm).cheaper_with_logistics == "c"
    assert blades(58, 35, logistics={}).cheaper_with_logistics is None


@pytest.mark.parametrize(
    ("fleets", "chosen"),  # Each fleet's saving, its error, and the jobs that it leaves open.
    [
        ([(0, 0, 0), (10, 6, 0)], 0),
        ([(0, 0, 0), (10, 6, 0), (8, 1, 0)], 2),
        ([(0, 0, 0), (50, 1, 99), (8, 1, 0)], 2),
        ([(0, 0, 99), (-9, 1, 0), (-5, 1, 0)], 2),
        ([(0, 0, 99), (5, 1, 99)], 1),
    ],
)
def test_the_fleet_to_choose(fleets, chosen):
    def fleet(index, saving, error, left):
        jobs = SimpleNamespace(open_at_end=Estimate(np.array([left]), 0), completed=Estimate(10, 0))
        return FarmFleet(str(index), 1, {}, jobs, Estimate(saving, error))

    found = result(FarmResult, fleets=[fleet(index, *each) for index, each in enumerate(fleets)])
    assert found.recommended.name == str(chosen)


def case(idle=100.0, **means):
    rng = np.random.default_rng(int(sum(means.values())))
    strategies = {"do_nothing": ScoredPolicy(None, np.full((8, 5), idle / 5))}
    for name, mean in means.items():
        noise = rng.normal(size=(400, 5))
        strategies[name] = ScoredPolicy(None, mean / 5 + noise - noise.mean())
    chosen = min(strategies, key=lambda name: float(strategies[name].cost.value))
    return AgentCase(None, strategies, chosen, None, None)


@pytest.mark.parametrize(
    ("monitored", "bare", "recommended", "saving", "warning"),
    [
        ({"best": 40}, {"best": 50}, "with_virtual", 10, None),
        ({"best": 50}, {"best": 40}, "without_virtual", -10, "came out dearer"),
        ({"best": 90}, {"best": 110}, "with_virtual", 10, None),  # Against doing nothing.
        ({"best": 40, "threshold": 40.1}, {"best": 50}, "with_virtual", 10, "Two-threshold"),
        ({"qmix": 45, "threshold": 40}, {"qmix": 50}, "with_virtual", 10, "(QMIX) costs more"),
    ],
)
def test_the_agents_case_to_follow(monitored, bare, recommended, saving, warning):
    plan = result(
        AgentPlan, cases={"without_virtual": case(**bare), "with_virtual": case(**monitored)}
    )
    assert plan.recommended == recommended
    assert plan.virtual_value().value == pytest.approx(saving)
    assert [warning in each for each in plan.warnings] == [True] * (warning is not None)
