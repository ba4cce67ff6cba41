"""`jaxowt agents next`: what a trained policy does next, after the records so far."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxowt._errors import InputError, suggest
from jaxowt._kernels import kernel
from jaxowt.planning.agents._dynamics import NO_SENSOR, Observations, advance, reset
from jaxowt.planning.agents._environment import INSPECT, REPAIR, SENSOR
from jaxowt.stored._agents import StoredAgents
from jaxowt.tables import Table
from jaxowt.tables.quantities._quantity import read_quantity
from jaxowt.tables.quantities._units import STRESS

ACTIONS = "do_nothing", "inspect", "repair", "sensor", "inspect_and_sensor", "repair_and_sensor"
_EVENTS = "no_detection", "detection", "repair", "sensor", "reading"


class AgentAdvice(NamedTuple):
    """What a trained policy does in one year.

    Attributes:
        year: Of service, counted from 1.
        names: Of the components.
        actions: For each, `do_nothing`, `inspect`, `repair`, `sensor`, `inspect_and_sensor` or
            `repair_and_sensor`.
        failed: The probability that each has failed before that year, (agents,).
        system: The probability that the structure has.
        notes: Sentences on what was assumed or skipped, and on figures not to rely on.
    """

    year: int
    names: tuple[str, ...]
    actions: tuple[str, ...]
    failed: np.ndarray
    system: float
    notes: tuple[str, ...]


class _Records(NamedTuple):
    actions: np.ndarray  # (years, agents), as are the next two.
    found: np.ndarray
    readings: np.ndarray
    places: dict[tuple[int, int], str]  # Of the readings.


def _records(stored: StoredAgents, table: Table | None, past: int) -> _Records:
    env, shape = stored.environment, (past, stored.environment.agents)
    records = _Records(np.zeros(shape, np.int32), np.zeros(shape, bool), np.full(shape, np.nan), {})
    if table is None:
        return records
    years, seen = table.numbers("year", complete=True), set()
    scales = years * np.nan
    if "stress_scale" in table:
        scales = read_quantity(table, "stress_scale", STRESS, [], default="MPa")
    rows = zip(years, table.texts("component"), table.texts("event"), scales, strict=True)
    for row, (year, name, event, scale) in enumerate(rows):
        place, events = table.place(row), _EVENTS[: 3 if env.sensors is None else 5]
        if year != int(year) or not 1 <= year <= past:
            raise InputError(
                f"{place}: year {year:g} is not a year of service before year {past + 1}, the one "
                "asked about. Count whole years from 1, or ask about a later one."
            )
        if name not in stored.names:
            raise InputError(f"{place}: no component '{name}'. {suggest(name, stored.names)}")
        if event not in events:
            raise InputError(f"{place}: no event '{event}'. {suggest(event, events)}")
        at = int(year) - 1, stored.names.index(name)
        slot = (*at, event if event in ("sensor", "reading") else "work")
        if slot in seen:
            raise InputError(
                f"{place}: {name} has another such record in year {year:g}. A year holds one "
                "inspection or one repair, one new sensor and one reading. Keep one of them."
            )
        seen.add(slot)
        if event == "reading":
            top = float(env.load_edges[env.kinds[at[1]], -1])
            if not 0 < scale < 2 * top:
                raise InputError(
                    f"{place}: a reading needs a stress_scale in MPa, above 0 and below "
                    f"{2 * top:.3g}. Check the value and its unit."
                )
            records.readings[at], records.places[at] = scale, place
        elif not np.isnan(scale):
            raise InputError(f"{place}: only a reading has a stress_scale. Give it its own row.")
        else:
            records.actions[at] += {"repair": REPAIR, "sensor": SENSOR}.get(event, INSPECT)
            records.found[at] |= event == "detection"
    return records


def ask_agents(stored: StoredAgents, year: int, records: Table | None = None) -> AgentAdvice:
    """Each agent's action in a year, whatever was done before it, as `jaxowt agents next` gives it.

    Args:
        stored: A trained policy, from `AgentPlan.stored_policy` or `jaxowt.files.load_agents`.
        year: Of service, counted from 1.
        records: Of the years before, with the columns `year`, `component`, `event` and, for
            readings, `stress_scale` in MPa.

    Returns:
        The actions and the failure probabilities.

    Raises:
        InputError: If the year is outside the service life, or a record cannot be.
    """
    env = stored.environment
    if not 1 <= year <= env.years:
        raise InputError(f"Year {year} is outside the service life. Give 1 to {env.years}.")
    past, notes = _records(stored, records, year - 1), [*(records.notes if records else ())]
    state, next_year, silent = kernel(reset)(env), kernel(advance), 0
    for index, (actions, found, readings) in enumerate(
        zip(past.actions, past.found, past.readings, strict=True)
    ):
        sensing = np.asarray(state.sensor) != NO_SENSOR
        for agent in np.flatnonzero(~sensing & ~np.isnan(readings)):
            raise InputError(
                f"{past.places[index, agent]}: {stored.names[agent]} has no working sensor in "
                f"year {index + 1}. A sensor reads from the year after its `sensor` record."
            )
        silent += int(np.sum(sensing & np.isnan(readings) & (actions % SENSOR != REPAIR)))
        seen = Observations(jnp.asarray(found), jnp.asarray(readings), state.model_noise)
        state = next_year(env, state, jnp.asarray(actions), seen)
    if silent:
        notes.append(f"Yearly readings that the sensors should have given are missing: {silent}.")
    actions = kernel(stored.policy)(env, state, None)[0]
    chosen = tuple(ACTIONS[action] for action in np.asarray(actions))
    failed = np.asarray(state.failed)
    return AgentAdvice(year, stored.names, chosen, failed, float(state.system), tuple(notes))
