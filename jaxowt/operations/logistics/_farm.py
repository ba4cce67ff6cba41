"""What a farm consists of: vessels, tasks, and the three ways in which work arises."""

import math

import equinox as eqx
from jaxtyping import Array, Float

from jaxowt._errors import InputError
from jaxowt.belief._detection import as_float
from jaxowt.operations.logistics._warnings import AbstractWarnings

# A job's place in the queue is packed into 31 bits; see `_dispatch`.
MOST_TURBINES = 1024
MOST_TASKS = 30
MOST_STREAMS = 15
MOST_YEARS = 100


class Charter(eqx.Module):
    """A vessel is ordered once `call_at` jobs wait for it. It then stays `days`, for all jobs.

    With `extend` it stays on for as long as any job waits.
    """

    days: int
    mobilisation_days: int = 0
    mobilisation_cost: Array = eqx.field(converter=as_float, default=0.0)
    call_at: int = 1
    extend: bool = False


class Vessel(eqx.Module):
    """`count` alike vessels. Without a `charter` they are hired all year.

    A vessel makes one trip a day, in the longest spell of its `shift` that keeps both limits. It
    sets its teams down one after another and collects them in reverse, `transfer_hours` each time.
    """

    count: int = 1
    day_rate: Array = eqx.field(converter=as_float, default=0.0)
    travel_hours: Array = eqx.field(converter=as_float, default=0.0)  # One way.
    transfer_hours: Array = eqx.field(converter=as_float, default=0.0)
    wave_limit: Array = eqx.field(converter=as_float, default=math.inf)  # m
    wind_limit: Array = eqx.field(converter=as_float, default=math.inf)  # m/s
    shift: tuple[int, int] = (7, 19)  # Hours of the day.
    seats: int = 12
    teams: int = 12  # The most turbines that it serves in a day.
    charter: Charter | None = None


class FarmTask(eqx.Module):
    """A kind of job. `vessel` is an index, and `failure_rate` counts a turbine's running years.

    Unless `split`, it needs all its hours in one trip. Scheduled work may let the turbine run.
    """

    vessel: int
    hours: Array = eqx.field(converter=as_float)
    technicians: int = 0  # From the farm's own; 0 where the vessel brings its crew.
    parts_cost: Array = eqx.field(converter=as_float, default=0.0)
    failure_rate: Array = eqx.field(converter=as_float, default=0.0)
    split: bool = True
    stops_turbine: bool = True


class ScheduledWork(eqx.Module):
    """The expected jobs of a `task` on one turbine in each month of operation; it then repeats.

    The turbines take turns, so the farm's work is spread evenly over each month.
    """

    task: int
    monthly: Float[Array, " months"] = eqx.field(converter=as_float)


class Wear(eqx.Module):
    """`count` parts on each turbine that may give a warning before they fail.

    A warning raises the task `repair` and a failure the task `replacement`. Both renew the part.
    """

    lives: AbstractWarnings
    repair: int
    replacement: int
    count: int = 1


class Farm(eqx.Module):
    """Alike turbines and those who maintain them. Earlier `tasks` are served first."""

    turbines: int
    technicians: int
    vessels: tuple[Vessel, ...]
    tasks: tuple[FarmTask, ...]
    curve_wind: Float[Array, " points"] = eqx.field(converter=as_float)  # m/s, rising
    curve_power: Float[Array, " points"] = eqx.field(converter=as_float)  # kW; 0 beyond the ends
    schedules: tuple[ScheduledWork, ...] = ()
    wear: tuple[Wear, ...] = ()
    price: Array = eqx.field(converter=as_float, default=0.0)  # Of one MWh.
    technician_cost: Array = eqx.field(converter=as_float, default=0.0)  # Of one for a year.
    least_work_hours: Array = eqx.field(converter=as_float, default=1.0)  # That justify a visit.
    first_month: int = 1

    def __check_init__(self) -> None:
        streams = len(self.schedules) + sum(wear.count for wear in self.wear)
        for count, least, most, what in (
            (self.turbines, 1, MOST_TURBINES, "turbines"),
            (len(self.tasks), 1, MOST_TASKS, "tasks"),
            (streams, 0, MOST_STREAMS, "schedules and wearing parts on a turbine"),
        ):
            if not least <= count <= most:
                raise InputError(f"A farm takes {least} to {most} {what}, not {count}.")
        named = [each.task for each in self.schedules]
        named += [task for wear in self.wear for task in (wear.repair, wear.replacement)]
        if not set(named) <= set(range(len(self.tasks))):
            raise InputError(f"Schedules and wear must name tasks 0 to {len(self.tasks) - 1}.")
        for index, task in enumerate(self.tasks):
            if not 0 <= task.vessel < len(self.vessels):
                raise InputError(f"Task {index} must name a vessel 0 to {len(self.vessels) - 1}.")
            vessel = self.vessels[task.vessel]
            if vessel.count < 1 or task.technicians > min(vessel.seats, self.technicians):
                raise InputError(
                    f"Task {index} can never be done: it needs a vessel and {task.technicians} "
                    "technicians with seats. Raise count, seats or technicians."
                )
