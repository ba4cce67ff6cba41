"""Whole plans for two hotspots that share a campaign. All have one shape, and compile once."""

import dataclasses
import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

import jaxowt
from jaxowt.belief import forecast
from jaxowt.files import parse_study, read_table
from jaxowt.planning import AbstractStrategy, FiveParameterRule, WorthRule, simulate_system
from jaxowt.planning.system import _search as search
from jaxowt.planning.system._costs import prepared
from jaxowt.probability import Estimate
from jaxowt.report.plan import _coupled

YEARS, TODAY, RATE, CRITICAL = 10, 6, 0.04, 25.0
INSPECTION, REPAIR, CAMPAIGN, FAILURE = 3e3, 40e3, 8e3, 3e6
FOUND = '{ year = 5, inspection = "ec", outcome = "detection" }'
CLEAN_TODAY = '{ year = 6, inspection = "ec", outcome = "no_detection" }'
CRACKED, UNSEEN = ("cracked", 8.0, FOUND), ("unseen", 10.0, "")
KEY = jax.random.key(0)


def text(hotspots=(CRACKED, UNSEEN), campaign=CAMPAIGN, coupling="", today=TODAY):
    rows = "".join(
        f'[[hotspots]]\nname = "{name}"\nstress.scale.mean = {stress}\nhistory = [{history}]\n'
        for name, stress, history in hotspots
    )
    shared = f"[coupling]\ncampaign_cost = {campaign}\n{coupling}" if campaign else ""
    return f"""
format = 1
years = {YEARS}
years_in_service = {today}
discount_rate = {RATE}
inspections.ec = {{ pod = {{ model = "log_logistic", x0 = 1, b = 2 }}, cost = {INSPECTION} }}
repairs.weld.cost = {REPAIR}
{shared}
[hotspot_defaults]
failure_cost = {FAILURE}
stress = {{ cycles_per_year = 1e7, shape = 0.9, scale = {{ dist = "lognormal", cov = 0.2 }} }}
crack.critical_depth = {CRITICAL}
crack.initial_depth = {{ dist = "exponential", mean = 0.11 }}
crack.ln_c = {{ dist = "normal", mean = -28.7, std = 0.45 }}
crack.m = 3
{rows}"""


@functools.cache
def planned(study=text()):  # noqa: B008
    return jaxowt.plan(parse_study(study))


@functools.cache
def problem(study=text()):  # noqa: B008
    return jaxowt.system_problem(parse_study(study))


def cost(plan):
    best = plan.strategies["optimal"]
    return Estimate(best.simulated_cost, best.simulated_error)


class Weld:
    """One hotspot by quadrature. A state is its crack's age, and the results by age since new."""

    def __init__(self, stress):
        u = np.linspace(-6, 6, 401)
        spread = np.log1p(0.2**2)
        log_growth = -28.7 + 3 * (np.log(stress) - spread / 2) + np.sqrt(0.45**2 + 9 * spread) * u
        speed = np.exp(log_growth) * 1e7 * gamma(1 + 3 / 0.9) * np.pi**1.5 / 2
        start = 0.11 * -stats.norm.logsf(u[::2, None])
        # With m = 3, depth^(-1/2) falls at a constant speed.
        roots = [start**-0.5 - speed * age for age in range(YEARS + 1)]
        self.failed = [root <= CRITICAL**-0.5 for root in roots]
        self.found = [1 / (1 + np.maximum(root, CRITICAL**-0.5) ** 4) for root in roots]
        self.prior = stats.norm.pdf(u[::2, None]) * stats.norm.pdf(u)
        self.chances = functools.cache(self._chances)

    def _chances(self, age, survived, results):
        """Of a detection now, and of failing in the next year."""
        weights = self.prior * ~self.failed[survived]
        for when, detected in results:
            weights = weights * (self.found[when] if detected else 1 - self.found[when])
        events = self.found[age], self.failed[age + 1] & ~self.failed[age]
        return [np.sum(weights * event) / weights.sum() for event in events]

    def branches(self, state, inspected):
        age, survived, results = state
        found = self.chances(*state)[0]
        both = [(found, True), (1 - found, False)]
        seen = [(chance, (age, survived, (*results, (age, result)))) for chance, result in both]
        return seen if inspected else [(1.0, state)]


def exact_optimum(first_year=TODAY):
    """By enumeration of all actions and results. Nothing is done before `first_year`."""
    welds = Weld(CRACKED[1]), Weld(UNSEEN[1])

    def choices(year):
        return itertools.product((0, 1) if year >= first_year else (0,), repeat=2)

    @functools.cache
    def before_inspections(year, states):
        def total(chosen):
            branches = itertools.product(*map(Weld.branches, welds, states, chosen))
            later = sum(p * q * before_repairs(year, (a, b)) for (p, a), (q, b) in branches)
            return CAMPAIGN * any(chosen) + INSPECTION * sum(chosen) + later

        return 0.0 if year == YEARS else min(map(total, choices(year)))

    @functools.cache
    def before_repairs(year, states):
        def total(chosen):
            now = [(0, 0, ()) if new else old for new, old in zip(chosen, states, strict=True)]
            risk = sum(weld.chances(*state)[1] for weld, state in zip(welds, now, strict=True))
            later = before_inspections(year + 1, tuple((age + 1, *rest) for age, *rest in now))
            return (
                CAMPAIGN * any(chosen)
                + REPAIR * sum(chosen)
                + (FAILURE * risk + later) / (1 + RATE)
            )

        return min(map(total, choices(year)))

    return before_inspections(TODAY, ((TODAY, TODAY, ((5, True),)), (TODAY, TODAY, ())))


def test_the_search_comes_within_three_percent_of_the_exact_optimum():
    optimum, (found, error) = exact_optimum(), cost(planned())
    assert error < 0.01 * optimum
    assert 0.99 * optimum - 3 * error < found < 1.03 * optimum
    assert exact_optimum(TODAY + 1) > 1.2 * optimum  # So no plan that waits can pass.
    assert planned().lower_bound < optimum


def test_every_family_acts_today():
    plan = planned()
    assert {hotspot.next_action.year for hotspot in plan.hotspots} == {TODAY}
    for name in ("periodic", "threshold", "five_parameter", "separate", "worth"):
        campaigns = plan.strategies[name].campaigns
        assert campaigns["inspection"].value[0] == 1 and campaigns["repair"].value[0] > 0, name
    assert plan.strategies["repairs_only"].campaigns["repair"].value[0] == 1
    assert "(now)" in _coupled.summary(plan).splitlines()[0]


def test_no_strategy_costs_less_than_the_bound():
    plan = planned()
    for each in plan.strategies.values():
        assert 0 < plan.lower_bound < each.simulated_cost + 3 * each.simulated_error


def test_elasticities_to_all_prices_add_up_to_one():
    prices = "inspections.ec.cost", "repairs.weld.cost", "coupling.campaign_cost"
    parts = [planned().sensitivities[key] for key in (*prices, "hotspots.*.failure_cost")]
    error = sum(each.optimal_error for each in parts)
    assert sum(each.optimal for each in parts) == pytest.approx(1, abs=0.03 + 3 * error)
    best = planned().strategies["optimal"]
    share = best.breakdown["inspection_work"].value / best.simulated_cost
    assert parts[0].optimal == pytest.approx(share, rel=0.1)


def test_decision_values_are_the_differences_of_the_costs():
    plan = planned()
    names = "do_nothing", "repairs_only", "optimal"
    idle, blind, best = (plan.strategies[name].simulated_cost for name in names)
    expected = {
        "information_and_actions": idle - best,
        "actions": idle - blind,
        "information": blind - best,
        "relative": 1 - best / idle,
    }
    values = plan.decision_values
    assert {name: each.value for name, each in values.items()} == pytest.approx(expected)
    assert idle == pytest.approx(exact_optimum(YEARS), rel=0.02)
    assert all(0 < each.error < 0.1 * each.value for each in values.values())
    assert _coupled.content(plan)["decision_values"]["actions"] == values["actions"]._asdict()


def test_a_check_that_shows_the_planner_wrong_reaches_every_reader():
    plan = planned()
    best = plan.strategies["optimal"]
    assert plan.warnings == ()
    wrong = dataclasses.replace(
        plan,
        strategies=plan.strategies
        | {"optimal": dataclasses.replace(best, expected_cost=best.simulated_cost / 2)},
        savings=plan.savings | {"periodic": Estimate(-0.1 * best.simulated_cost, 1.0)},
        lower_bound=2 * best.simulated_cost,
    )
    assert _coupled.content(wrong)["warnings"] == list(wrong.warnings)
    for shown in (" ".join(wrong.warnings), _coupled.summary(wrong), _coupled.page(wrong)):
        assert "differ by 50.0%" in shown and "10.0% less" in shown
        assert "below the lower bound" in shown
    assert "more than the best fixed interval" in _coupled.summary(wrong)


def test_the_command_saves_the_calendar(cli, tmp_path, monkeypatch):
    plan, path = planned(), tmp_path / "calendar.csv"
    # The command would compile the same plan once more, through its own cache.
    monkeypatch.setattr("jaxowt.analyses.plan.coupled._plan.plan_coupled", lambda *_, **__: plan)
    (tmp_path / "study.toml").write_text(text())
    result = cli("plan", tmp_path / "study.toml", "--calendar", path, "--json").json
    table, entries = read_table(path), result["calendar"]
    assert entries[0]["year"] == TODAY and table.texts("hotspot")[0] == entries[0]["hotspot"]
    for column in ("year", "failure_probability", "horizon", "stake", "price"):
        assert table.numbers(column) == pytest.approx([each[column] for each in entries], rel=5e-3)
    first = next(each for each in plan.hotspots if each.name == entries[0]["hotspot"])
    unattended = first.failure_probability.value[-1]
    assert entries[0]["failure_probability"] == pytest.approx(unattended, rel=0.05)


@pytest.mark.slow
def test_the_order_and_the_names_of_hotspots_change_nothing():
    plan, names = (
        planned(text((("b", *UNSEEN[1:]), ("a", *CRACKED[1:])))),
        {"cracked": "a", "unseen": "b"},
    )
    expected = {(each.year, each.kind, names[each.hotspot]) for each in planned().calendar}
    assert {(each.year, each.kind, each.hotspot) for each in plan.calendar} == expected
    (own, error), (other, other_error) = cost(plan), cost(planned())
    assert abs(own - other) < 3 * np.hypot(error, other_error)


@pytest.mark.parametrize("find", [search.best_periodic, search.best_worth])
def test_the_option_to_inspect_today_never_raises_the_cost(find):
    def found(problem):
        rule = find(KEY, prepared(problem), 256)
        return jaxowt.planning.hard_cost(KEY, *as_tuned(problem, rule), batch=128)

    def as_tuned(problem, rule):
        if isinstance(rule, WorthRule):
            return jaxowt.planning.SystemCost(problem), rule
        cost = jaxowt.planning.SystemCost(problem, search.five_parameter_rule)
        return cost, search.coordinates_of(rule, cost.tables)

    closed = dataclasses.replace(problem(), inspectable_today=jnp.zeros((1, 2), bool))
    wide, narrow = found(problem()), found(closed)
    assert wide.value < narrow.value + 2 * np.hypot(wide.error, narrow.error)


def risks(study):
    own = problem(study)
    return np.asarray(forecast(own.system, own.belief, years=own.years).hotspots[0])


def test_a_clean_inspection_lowers_the_risk_and_closes_today_for_that_hotspot_alone():
    study = text([CRACKED, ("unseen", 10.0, CLEAN_TODAY)])
    assert (risks(study)[1] < risks(text())[1]).all()
    np.testing.assert_allclose(risks(study)[0], risks(text())[0], rtol=1e-4)
    assert problem(study).inspectable_today.tolist() == [[True, False]]
    rule = FiveParameterRule(repair_depth=jnp.inf, today=1)
    life = simulate_system(KEY, problem(study), rule, lives=128, mean_life=True).mean
    assert life.inspected_today.tolist() == [[0, 0]]  # The first is repaired without a look.
    assert life.repaired[0].tolist() == [[1, 0]]


@pytest.mark.slow
def test_a_clean_inspection_lowers_the_risk_of_a_correlated_neighbour():
    shared = "correlation.stress_scale = 0.7"
    clean = text([CRACKED, ("unseen", 10.0, CLEAN_TODAY)], coupling=shared)
    assert (risks(clean) < risks(text(coupling=shared))).all()


@pytest.mark.slow
def test_a_higher_stress_never_lowers_the_risk_of_new_joints():
    shared = "correlation.stress_scale = 0.7"
    studies = (text([("a", s, ""), ("b", 10, "")], coupling=shared, today=0) for s in (9, 9.5, 12))
    curves = np.stack([risks(study) for study in studies])
    assert (np.diff(curves[:, 0], axis=0) > -1e-7).all() and curves[2, 0, -1] > 2 * curves[0, 0, -1]
    np.testing.assert_allclose(curves[2, 1], curves[0, 1], rtol=0.01, atol=1e-7)


@pytest.mark.slow
def test_a_campaign_cost_of_one_changes_the_total_by_at_most_two_percent():
    coupled, alone = planned(text(campaign=1)), planned(text(campaign=0))
    assert isinstance(coupled, jaxowt.CoupledPlan) and isinstance(alone, jaxowt.Plan)
    assert cost(coupled).value == pytest.approx(cost(alone).value, rel=0.02)


@pytest.mark.slow
def test_a_further_method_and_other_names_change_nothing():
    further = 'inspections.a = { pod = { model = "log_logistic", x0 = 9, b = 1 }, cost = 1 }\n'
    study = text(coupling='inspection = "ec"').replace("repairs.weld", further + "repairs.mend")
    (own, error), (other, other_error) = cost(planned(study)), cost(planned())
    assert abs(own - other) < 3 * np.hypot(error, other_error)
    assert {entry.action for entry in planned(study).calendar} <= {"ec", "mend"}


@pytest.mark.slow
def test_the_known_crack_is_dealt_with_today(shared):
    alone = shared("studies/known-crack.toml").read_text()
    plan = planned(alone + "\n[coupling]\ncampaign_cost = 1\n")
    # The threshold rule repairs it unseen, at the reference's cost. A second look first is cheaper.
    rule = plan.strategies["threshold"]
    assert rule.campaigns["repair"].value[0] == 1 and not rule.campaigns["inspection"].value[0]
    assert rule.simulated_cost == pytest.approx(56_778, rel=0.01)
    assert plan.hotspots[0].next_action == (6, "ec", "inspection")
    assert plan.strategies["optimal"].campaigns["repair"].value[0] > 0.2
    assert (
        plan.lower_bound < cost(plan).value == pytest.approx(cost(planned(alone)).value, rel=0.02)
    )


class SecondYear(AbstractStrategy):
    """Counts the years in its memory, and knows nothing of today."""

    def first_memory(self):
        return jnp.zeros((), int)

    def remember(self, memory, view, repaired, outcome):
        return memory + 1

    def inspect(self, view, memory):
        return view.present & (memory < 2)

    def repair(self, view, memory):
        return view.outcome > 0


@pytest.mark.slow
def test_a_strategy_that_knows_nothing_of_today_runs_as_where_today_is_closed():
    closed = dataclasses.replace(problem(), inspectable_today=None)
    runs = [simulate_system(KEY, each, SecondYear(), lives=128) for each in (problem(), closed)]
    np.testing.assert_allclose(runs[0].costs, runs[1].costs, rtol=1e-4)
    assert runs[0].campaigns[0, :, 1].tolist() == [1, 1, 0, 0] and not runs[0].inspects_today


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda p: dataclasses.replace(p, inspectable_today=jnp.ones((2, 1), bool)), "inspectable"),
        (lambda p: forecast(p.system, p.belief._replace(age=jnp.ones(3, int)), years=2), "age"),
        (lambda p: simulate_system(KEY, p, WorthRule.neutral(2)), "calendar"),
        (lambda p: dataclasses.replace(WorthRule.neutral(2), sailing=jnp.ones(4)), "sailing"),
        (lambda p: jaxowt.belief.frame([[0], [1]], [0.5], 2.0, 1.0), "losses"),
    ],
)
def test_a_wrong_shape_is_named(call, name):
    # The tests' own check of the annotations may come first.
    with pytest.raises((jaxowt.InputError, TypeError), match=name):
        call(problem())
