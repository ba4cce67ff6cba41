"""The simulator against its own log, a closed form and hand-worked cases. All share one shape."""

import dataclasses

import jax
import numpy as np
import pytest

from experiments._dinwoodie_case import availability_without_queues
from jaxowt import InputError
from jaxowt.operations import (
    DOWNTIME_CAUSES,
    Charter,
    Climate,
    Farm,
    FarmTask,
    FixedWarning,
    ScheduledWork,
    SeasonalWeibull,
    Vessel,
    WarningTable,
    Wear,
    WeatherRecord,
    farm_costs,
    simulate_farm,
)
from jaxowt.operations.logistics._access import weather_access

TURBINES, YEARS, RUNS, DAY, YEAR = 6, 3, 32, 1440, 525_600
CURVE = np.array([3.0, 13.0, 25.0]), np.array([0.0, 3000.0, 3000.0])
CALM = WeatherRecord(np.full((1, 8760), 8.0), np.zeros((1, 8760)))
CLIMATE = Climate(SeasonalWeibull(9.5, 2.2, 0.2, 20.0), SeasonalWeibull(1.5, 1.6, 0.3, 45.0), 0.6)
HEAVY, QUICK, LONG, REPAIR, SERVICE = range(5)


@pytest.fixture(scope="module")
def years():
    return jax.jit(jax.vmap(CLIMATE.year))(jax.random.split(jax.random.key(0), 60))


@pytest.fixture(scope="module")
def rough(years):
    return WeatherRecord(years[0][:1], years[1][:1])


def run(farm, weather, seed=0):
    key = jax.random.key(seed)
    return jax.device_get(
        simulate_farm(key, farm, weather, years=YEARS, replications=RUNS, log=True)
    )


def roomy(rates=(0.0, 0.0, 0.0), lives=(0.0, 0.0, 0.0), charter=None, limit=np.inf):
    """A boat and a team for each turbine."""
    boats = Vessel(6, 100.0, 1.35, 0.25, wave_limit=limit, teams=1)
    heavy = Vessel(1, 1000.0, shift=(0, 24), teams=1, charter=charter or Charter(30, 10, 5000.0))
    tasks = (
        FarmTask(1, 52.0, 0, 900.0, rates[0]),
        FarmTask(0, 3.0, 2, 0.0, rates[1], split=False),
        FarmTask(0, 22.0, 3, 0.0, rates[2]),
        FarmTask(0, 6.0, 3),
        FarmTask(0, 20.0, 3),
    )
    plan, wear = ScheduledWork(SERVICE, np.zeros(1)), Wear(FixedWarning(*lives), REPAIR, HEAVY, 2)
    return Farm(TURBINES, 18, (boats, heavy), tasks, *CURVE, (plan,), (wear,), price=100.0)


def crowded(seed):
    """Too few of everything, drawn at random."""
    rng = np.random.default_rng(seed)

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    boats = Vessel(
        count=whole(1, 3),
        travel_hours=rng.uniform(0, 2),
        transfer_hours=rng.uniform(0.05, 0.5),
        wave_limit=rng.uniform(1, 2.5),
        shift=(whole(5, 7), whole(18, 21)),
        seats=whole(3, 6),
        teams=whole(1, 3),
    )
    charter = Charter(whole(1, 20), whole(0, 30), call_at=whole(1, 2), extend=bool(seed % 2))
    heavy = Vessel(whole(1, 2), wind_limit=11.0, shift=(0, 24), teams=1, charter=charter)
    tasks = (
        FarmTask(1, rng.uniform(5, 60), whole(0, 3), failure_rate=rng.uniform(0, 1)),
        FarmTask(0, rng.uniform(1, 5), 2, failure_rate=rng.uniform(10, 80), split=False),
        FarmTask(0, rng.uniform(8, 30), 3, failure_rate=rng.uniform(1, 10)),
        FarmTask(0, rng.uniform(2, 20), whole(1, 3)),
        FarmTask(0, rng.uniform(5, 60), whole(1, 3), stops_turbine=seed % 3 > 0),
    )
    plan = ScheduledWork(SERVICE, np.array([whole(1, 12) / 12]))
    wear = Wear(FixedWarning(1.0, 0.9, rng.uniform(0.01, 0.2)), REPAIR, HEAVY, 2)
    return Farm(TURBINES, whole(3, 8), (boats, heavy), tasks, *CURVE, (plan,), (wear,))


@pytest.fixture(scope="module", params=range(4))
def case(request, rough):
    farm = crowded(request.param)
    accounts = run(farm, rough, request.param)
    return farm, accounts, jax.tree.map(lambda x: x.reshape(RUNS, -1, TURBINES), accounts.log)


def test_every_minute_and_its_energy_is_accounted_for(case, rough):
    farm, accounts, log = case
    assert (accounts.causes >= 0).all()
    np.testing.assert_array_equal(accounts.causes.sum(2), accounts.downtime.sum(2))
    power = np.interp(rough.wind[0], *CURVE, right=0) / 1000
    power = np.tile(np.repeat(power, 60), YEARS) / 60

    # Paint each turbine's life minute by minute from the log.
    stopped, worked = np.zeros((2, TURBINES, YEARS * YEAR), bool)
    for day, turbine in np.ndindex(log.task.shape[1:]):
        vessel, task, start, end, _, stop, since = (x[0, day, turbine] for x in log)
        minutes, busy = (x[turbine, day * DAY : (day + 1) * DAY] for x in (stopped, worked))
        minutes[stop:] = True
        if vessel >= 0 and end > start and farm.tasks[task].stops_turbine:
            minutes[since if task < REPAIR else start : end] = busy[start:end] = True
    assert stopped.sum() == accounts.downtime[0].sum()
    assert worked.sum() == accounts.causes[0, :, DOWNTIME_CAUSES.index("work")].sum()
    assert stopped.sum(0) @ power == pytest.approx(accounts.lost_energy[0].sum(), rel=1e-4)
    assert TURBINES * power.sum() == pytest.approx(accounts.energy[0].sum(), rel=1e-4)


def test_no_job_is_dropped(case):
    farm, accounts, log = case
    visited, done, left = log.vessel >= 0, accounts.completed.sum(1), accounts.open[:, -1]
    for index, task in enumerate(farm.tasks):
        own = visited & (log.task == index)
        np.testing.assert_array_equal((own & log.finished).sum((1, 2)), done[:, index])
        spare = (own * (log.end - log.start)).sum((1, 2)) - done[:, index] * round(
            60 * task.hours.item()
        )
        unfinished = left[:, index] + accounts.overtaken.sum(1)[:, index]
        assert ((spare >= 0) & (spare <= unfinished * 60 * task.hours.item())).all()

    due = round(12 * farm.schedules[0].monthly.item()) * YEARS * TURBINES
    np.testing.assert_array_equal(done[:, SERVICE] + left[:, SERVICE], due)

    # A turbine that stands at midnight starts again only by a finished repair.
    standing, mended = log.stopped < DAY, visited & log.finished & (log.task < REPAIR)
    assert (log.stopped[:, 1:][standing[:, :-1] & ~mended[:, 1:]] == 0).all()
    np.testing.assert_array_equal(left[:, :REPAIR].sum(1), standing[:, -1].sum(1))
    running = (RUNS * YEARS * TURBINES * YEAR - accounts.downtime.sum(dtype=float)) / YEAR
    for index in (QUICK, LONG):
        expected = running * farm.tasks[index].failure_rate.item()
        assert abs((done + left)[:, index].sum() - expected) < 4 * expected**0.5


def test_nobody_is_in_two_places_or_out_in_bad_weather(case, rough):
    farm, accounts, log = case
    task = np.where(log.vessel >= 0, log.task, 0)
    team = np.array([each.technicians for each in farm.tasks])[task] * (log.vessel >= 0)
    assert team.sum(2).max() <= farm.technicians
    np.testing.assert_array_equal(team.sum((1, 2)), accounts.shifts.sum(1))
    kinds = [kind for kind, vessel in enumerate(farm.vessels) for _ in range(vessel.count)]
    for number, kind in enumerate(kinds):
        vessel, aboard = farm.vessels[kind], log.vessel == number
        assert {farm.tasks[each].vessel for each in np.unique(task[aboard])} <= {kind}
        assert (team * aboard).sum(2).max() <= vessel.seats
        assert aboard.sum(2).max() <= vessel.teams
        transfer, travel = (
            round(60 * x.item()) for x in (vessel.transfer_hours, vessel.travel_hours)
        )
        drops = np.sort(np.where(aboard, log.start, np.nan), 2)
        assert not (np.diff(drops) < transfer).any()

        # Teams are collected in reverse, so each needs as long to get home as it took to come.
        calm = (rough.waves[0] <= vessel.wave_limit) & (rough.wind[0] <= vessel.wind_limit)
        calm = np.tile(np.reshape(calm, (365, 24)), (YEARS, 1))
        for day, turbine in zip(*np.nonzero(aboard[0]), strict=True):
            leaves = drops[0, day, 0] - transfer - travel
            back = log.end[0, day, turbine] + log.start[0, day, turbine] - leaves
            assert 60 * vessel.shift[0] <= leaves < back <= 60 * vessel.shift[1]
            assert calm[day, int(leaves // 60) : int(-(-back // 60))].all()
    assert (accounts.sailings <= accounts.hired_days).all()
    whole = (log.vessel >= 0) & (log.task == QUICK)
    assert whole.any() and log.finished[whole].all()


@pytest.mark.parametrize(("rates", "hours"), [((0.0, 40.0, 0.0), 3.0), ((0.0, 0.0, 11.0), 22.0)])
def test_no_queues_match_the_closed_form(rates, hours):
    ours = 1 - run(roomy(rates), CALM).downtime[:, 1:].sum(2).mean(1) / (TURBINES * YEAR)
    exact = availability_without_queues(sum(rates), hours, 1.6)
    assert abs(ours.mean() - exact) < 3 * ours.std(ddof=1) / RUNS**0.5 < 0.005


def test_one_charter_serves_all_waiting_turbines():
    farm = roomy((1e5, 0.0, 0.0), charter=Charter(7, 700, 5000.0))
    accounts = run(farm, CALM)
    # All fail on day 0. The vessel is ordered on day 1, comes on day 701, and needs 3 days a job.
    days = np.flatnonzero((accounts.log.vessel[0] >= 0).any(2))
    np.testing.assert_array_equal(days, np.arange(701, 708))
    np.testing.assert_array_equal(accounts.completed[0, :, HEAVY], [0, 2, 0])
    assert len(np.unique(np.nonzero(accounts.log.vessel[0] >= 0)[2])) == 3
    direct = farm_costs(farm, jax.device_put(accounts)).direct[0]
    np.testing.assert_allclose(direct - 6 * 365 * 100, [5000, 7 * 1000 + 2 * 900 + 5000, 0])


def test_a_warning_prevents_a_failure_only_if_it_comes_in_time():
    early, late = (run(roomy(lives=(1.0, 1.0, warning)), CALM) for warning in (0.02, 1e-6))
    lives = RUNS * YEARS * TURBINES * 2
    assert early.completed[..., REPAIR].sum() == pytest.approx(lives, rel=0.12)
    assert early.completed[..., HEAVY].sum() < 0.01 * lives
    assert late.completed[..., REPAIR].sum() == 0
    assert late.overtaken[..., REPAIR].sum() == late.completed[..., HEAVY].sum() > 0.7 * lives


def test_specific_costs_match_the_simulator(rough):
    farm = roomy((0.0, 0.0, 2.0), limit=1.5, charter=Charter(1, 10, 5000.0, extend=True))
    access = jax.device_get(weather_access(jax.random.key(0), farm, rough, years=2))
    accounts = run(farm, rough)
    jobs = accounts.completed[..., LONG].sum()
    assert accounts.downtime.sum() / 60 / jobs == pytest.approx(access.hours[0, LONG], rel=0.08)
    assert accounts.lost_energy.sum() / jobs == pytest.approx(
        access.lost_if_failed[0, LONG], rel=0.1
    )

    calm = jax.device_get(weather_access(jax.random.key(0), farm, CALM, years=2))
    assert calm.hours[0, HEAVY] == pytest.approx(12 + 240 + 52)
    assert calm.vessel_cost[0, HEAVY] == pytest.approx(5000 + 3 * 1000)
    assert calm.lost_if_failed[0, HEAVY] == pytest.approx(1.5 * 304, rel=1e-4)
    assert calm.lost_if_planned[0, LONG] == pytest.approx(1.5 * 22, rel=1e-4)


def test_the_same_key_gives_the_same_result(rough):
    first, again, other = (run(crowded(0), rough, seed).downtime for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()


def test_a_task_with_too_few_technicians_is_refused():
    with pytest.raises(InputError, match="never be done"):
        dataclasses.replace(roomy(), technicians=2)


def test_the_generator_has_its_means_seasons_and_persistence(years):
    wind, waves = map(np.asarray, years)
    for series, mean in ((wind, 9.5), (waves, 1.5)):
        assert abs(series.mean() - mean) < 3 * series.mean(1).std() / 60**0.5 < 0.04 * mean
    assert waves[:, :744].mean() / waves[:, 4344:5088].mean() == pytest.approx(1.3 / 0.7, rel=0.15)
    ranks = np.argsort(np.argsort(wind[:, :744], None)).reshape(60, -1)
    lagged = np.corrcoef(ranks[:, 20:].ravel(), ranks[:, :-20].ravel())[0, 1]
    assert lagged == pytest.approx(6 / np.pi * np.arcsin(np.exp(-1) / 2), abs=0.06)


def test_a_record_gives_whole_years_at_random_or_in_order():
    levels, keys = np.arange(3.0)[:, None] + np.zeros(8760), jax.random.split(jax.random.key(0), 30)
    for in_order in (False, True):
        wind, waves = jax.jit(jax.vmap(WeatherRecord(levels, -levels, in_order).year))(
            keys, np.arange(30)
        )
        np.testing.assert_array_equal(wind + waves[:, :1], 0)
        assert set(np.asarray(wind[:, 0])) == {0, 1, 2}
        assert (np.asarray(wind[:, 0]) == np.arange(30) % 3).all() == in_order


def test_lives_are_drawn_as_tabulated():
    detection = np.array([[0, 0, 0], [0.5, 0, 0], [0.2, 0.7, 0]])
    table = WarningTable(*jax.device_put((np.array([0.2, 0.3, 0.5]), detection)))
    found, failed = map(np.asarray, jax.jit(lambda key: table.draw(key, 40_000))(jax.random.key(0)))
    counts = np.histogram2d(12 * failed, np.minimum(12 * found, 3) - 0.5, [range(4)] * 2)[0]
    expected = [[0, 0, 0.2], [0.15, 0, 0.15], [0.1, 0.35, 0.05]]
    np.testing.assert_allclose(counts / 40_000, expected, atol=0.008)
    np.testing.assert_allclose(
        jax.tree.leaves(table.loose()), [12 / 1.8, 0.6, 0.4 / 0.6 / 12], 1e-5
    )
