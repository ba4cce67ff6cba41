"""One day on the farm: order vessels, send teams out, do the work, and account for every minute.

Decisions fall once a day, when the vessels sail. Everything between two decisions follows from
them and from the hourly weather, so a day's step keeps the times of events to the minute.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxowt.operations.logistics._clocks import Clocks, CommonRandomNumbers, backlog, pause, renew
from jaxowt.operations.logistics._dispatch import (
    NO_JOB,
    Charters,
    as_bits,
    charter,
    dispatch,
    has_bit,
    pick,
    stream_of,
    task_of,
    ticket,
)
from jaxowt.operations.logistics._layout import DAY, Days, FarmTables, energy_until

DOWNTIME_CAUSES = ("work", "travel", "shift", "weather", "charter", "vessels", "technicians")
"""Why a turbine stands: a team is at work; or on its way; the next sailing is not yet due; the
weather forbids it; its vessel is not on hire; the vessels are full; the technicians are taken."""


class DayAccounts(NamedTuple):
    """What a day adds to the accounts. Minutes, jobs and energy still have an axis of turbines."""

    causes: Array  # Minutes stopped.
    downtime: Array  # The same, by task.
    completed: Array
    overtaken: Array  # By wearing part.
    lost_energy: Array
    hired: Array  # By kind of vessel, as is the next.
    ordered: Array
    sailed: Array  # By vessel.
    shifts: Array


class VisitLog(NamedTuple):
    """Each turbine's visit of each day: arrays with the axes (replications, years, days, turbines).

    Times are minutes after midnight.

    Attributes:
        vessel: The vessel, numbered through all kinds; -1 for no visit.
        task: The index of the task. It means nothing without a visit.
        start: When the work begins.
        end: When it ends; equal to `start` if none is done.
        finished: Whether the job is then complete.
        stopped: When the turbine failed, if it stands at the day's end; or else 1440.
        since: When the day's first stop began; 1440 for none.
    """

    vessel: Array
    task: Array
    start: Array
    end: Array
    finished: Array
    stopped: Array
    since: Array


def _overlap(start: Array, end: Array, other_start: Array, other_end: Array) -> Array:
    return jnp.maximum(jnp.minimum(end, other_end) - jnp.maximum(start, other_start), 0)


def pass_day(
    layout: FarmTables,
    common: CommonRandomNumbers,
    clocks: Clocks,
    charters: Charters,
    day: Array,
    weather: Days,
    due: Array,
) -> tuple[Clocks, Charters, DayAccounts, VisitLog]:
    """`due` is each schedule's expected number of jobs on a turbine before this day."""
    fleet, jobs, midnight = layout.fleet, layout.jobs, day * DAY
    tasks = jnp.arange(len(jobs.team), dtype=jnp.int32)
    stop, stop_task, broken = clocks.stop(layout)
    stop -= midnight
    opens, closes = weather.opens[jobs.vessel], weather.closes[jobs.vessel]

    # Planned work as (task, when it was raised, its age), for a turbine that still runs.
    behind = backlog(common, clocks, due) - 1
    planned = [
        (task, found - midnight, (midnight >> 8) - (found >> 8))
        for task, found in zip(layout.repair, clocks.found, strict=True)
    ] + [
        (task, jnp.where(late >= 0, 0, DAY), jnp.minimum(late, 4) * 1024)
        for task, late in zip(layout.scheduled, behind, strict=True)
    ]
    kinds = jnp.arange(len(fleet.travel), dtype=jnp.int32)[:, None]
    waiting = ((pick(jobs.vessel, stop_task) == kinds) & (stop <= 0)).astype(jnp.int32)
    for task, raised, _ in planned:
        waiting += (jobs.vessel[task] == kinds) & (raised <= 0) & (stop > 0)
    charters, ordered, hired = charter(fleet, charters, day, waiting.sum(1, dtype=jnp.int32))

    window = jnp.where(hired, weather.closes - weather.opens, 0)
    usable = jobs.least <= (window - 2 * (fleet.travel + fleet.transfer))[jobs.vessel]
    in_time = stop <= pick(opens, stop_task)
    reachable = has_bit(as_bits(usable), stop_task)
    age = (midnight >> 8) - ((stop + midnight) >> 8)
    tickets = jnp.where(in_time & reachable, ticket(stop_task, age, 0), NO_JOB)
    for stream, (task, raised, age) in enumerate(planned, 1):
        ready = usable[task] & (raised <= opens[task]) & (stop > opens[task])
        tickets = jnp.where(ready, jnp.minimum(tickets, ticket(task, age, stream)), tickets)
    roster = dispatch(layout, tickets, window)

    task, stream = task_of(tickets), stream_of(tickets)
    start = pick(opens, task) + roster.margin
    # A team that finds its turbine failed since the vessel left cannot do planned work.
    working = (roster.vessel >= 0) & ((stream == 0) | (stop > start))
    left = pick(jobs.duration, task) - pick(clocks.worked, stream)
    work = jnp.where(working, jnp.minimum(left, pick(closes, task) - roster.margin - start), 0)
    end, finished = start + work, working & (work == left)
    mending = working & (stream == 0)
    mended = mending & finished
    halting = working & (stream > 0) & has_bit(as_bits(jobs.stops), task)

    streams = jnp.arange(len(clocks.worked), dtype=jnp.int32)[:, None]
    parts = len(clocks.found)
    closed = finished & (stream == streams)
    replaced = mended & (broken == streams[:parts])
    overtaken = replaced & (clocks.found <= clocks.failed)
    closed_or_void = closed | (mended & (broken + 1 == streams))
    clocks = clocks._replace(
        worked=jnp.where(closed_or_void, 0, clocks.worked + work * (stream == streams)),
        done=clocks.done + closed[1 + parts :],
    )
    since, restarted = jnp.where(halting, start, stop), halting | mended
    clocks = pause(clocks, midnight + since, jnp.where(restarted, end - since, 0))
    renewed = replaced | closed[1 : 1 + parts]
    clocks = renew(layout, common, clocks, midnight + end, mended & (broken < 0), renewed)

    # A turbine stands at most twice in a day: until a team restarts it, and after failing anew.
    since, until = jnp.clip(since, 0, DAY), jnp.where(restarted, end, DAY)
    next_stop, next_task, _ = clocks.stop(layout)
    next_stop = jnp.clip(next_stop - midnight, 0, DAY)
    again = jnp.where(restarted, next_stop, DAY)
    failed = jnp.where(halting, 0, until - since)
    on_hire = has_bit(as_bits(hired[jobs.vessel]), stop_task)
    passed_over = reachable & in_time & ~mending
    short_handed = has_bit(as_bits(jobs.team > roster.technicians), stop_task)
    # A day that is lost counts whole, with its night. Any other is split by the clock.
    timed = reachable & ~passed_over & ~halting
    shift = (pick(x[jobs.vessel], stop_task) for x in (fleet.shift_start, fleet.shift_end))
    in_shift = timed * _overlap(since, until, *shift)
    in_window = timed * _overlap(since, until, *(pick(x, stop_task) for x in (opens, closes)))
    causes = (
        work * (mending | halting),
        mending * (in_window - work),
        timed * failed - in_shift + in_window * ~mending + DAY - again,
        (on_hire & ~reachable) * failed + in_shift - in_window,
        ~on_hire * failed,
        (passed_over & ~short_handed) * failed,
        (passed_over & short_handed) * failed,
    )
    first_task = jnp.where(halting, task, stop_task)
    yields = [energy_until(weather.energy, minute) for minute in (since, until, again)]
    tally = DayAccounts(
        jnp.stack(causes),
        (first_task == tasks[:, None]) * (until - since)
        + (next_task == tasks[:, None]) * (DAY - again),
        finished & (task == tasks[:, None]),
        overtaken,
        yields[1] - yields[0] + jnp.where(again < DAY, weather.energy[-1] - yields[2], 0.0),
        hired,
        ordered,
        roster.teams > 0,
        layout.technicians - roster.technicians,
    )
    return (
        clocks,
        charters,
        tally,
        VisitLog(roster.vessel, task, start, end, finished, next_stop, since),
    )
