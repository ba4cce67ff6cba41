"""What a farm consists of: vessels, tasks, and the three ways in which work arises."""

import math

import equinox as eqx
from jaxtyping import Array, Float

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes, unless_single
from jaxowt.belief._detection import as_float
from jaxowt.operations.logistics._warnings import AbstractWarnings

# A job's place in the queue is packed into 31 bits; see `_dispatch`.
MOST_TURBINES = 1024
MOST_TASKS = 30
MOST_STREAMS = 15
MOST_YEARS = 100


class Charter(eqx.Module):
    """The terms on which a vessel is hired when it is needed. It then serves all jobs.

    Attributes:
        days: The length of one charter.
        mobilisation_days: From the order to the first day on site.
        mobilisation_cost: Of each vessel, for each charter.
        call_at: The number of waiting jobs at which it is ordered.
        extend: Whether it stays on, day by day, for as long as any job waits.
    """

    days: int
    mobilisation_days: int = 0
    mobilisation_cost: Array = eqx.field(converter=as_float, default=0.0)
    call_at: int = 1
    extend: bool = False


class Vessel(eqx.Module):
    """A kind of vessel.

    A vessel makes one trip a day, in the longest spell of its shift that keeps both limits. It sets
    its teams down one after another, and collects them in reverse.

    Attributes:
        count: The number of such vessels.
        day_rate: The cost of one for each day on hire.
        travel_hours: Between the port and the farm, one way.
        transfer_hours: To set down or collect one team.
        wave_limit: The highest significant wave height, in m.
        wind_limit: The highest wind speed, in m/s.
        shift: The hours of the day at which the shift starts and ends.
        seats: The technicians that one carries.
        teams: The most turbines that one serves in a day.
        charter: The terms of hire. Without any, it is hired all year.
    """

    count: int = 1
    day_rate: Array = eqx.field(converter=as_float, default=0.0)
    travel_hours: Array = eqx.field(converter=as_float, default=0.0)
    transfer_hours: Array = eqx.field(converter=as_float, default=0.0)
    wave_limit: Array = eqx.field(converter=as_float, default=math.inf)
    wind_limit: Array = eqx.field(converter=as_float, default=math.inf)
    shift: tuple[int, int] = (7, 19)
    seats: int = 12
    teams: int = 12
    charter: Charter | None = None


class FarmTask(eqx.Module):
    """A kind of job on a turbine.

    Attributes:
        vessel: The index in `Farm.vessels` of the kind that it needs.
        hours: Of work on the turbine.
        technicians: From the farm's own; 0 where the vessel brings its crew.
        parts_cost: Of one job.
        failure_rate: Random failures that need this job, for each running year of a turbine.
        split: Whether the hours may be spread over several trips.
        stops_turbine: Whether the turbine stands during planned work. A failed one always does.
    """

    vessel: int
    hours: Array = eqx.field(converter=as_float)
    technicians: int = 0
    parts_cost: Array = eqx.field(converter=as_float, default=0.0)
    failure_rate: Array = eqx.field(converter=as_float, default=0.0)
    split: bool = True
    stops_turbine: bool = True


class ScheduledWork(eqx.Module):
    """Jobs that arise by the calendar.

    The turbines take turns, so the farm's work is spread evenly over each month.

    Attributes:
        task: The index in `Farm.tasks`.
        monthly: The expected jobs on one turbine in each month of operation, (months,). The pattern
            then repeats.
    """

    task: int
    monthly: Float[Array, " months"] = eqx.field(converter=as_float)

    def __check_init__(self) -> None:
        check_shapes(monthly=(unless_single(self.monthly), "months"))


class Wear(eqx.Module):
    """Parts that may give a warning before they fail. A repair or a replacement renews one.

    Attributes:
        lives: The joint distribution of the times of the warning and of the failure.
        repair: The index in `Farm.tasks` of the job that a warning raises.
        replacement: That of the job that a failure raises.
        count: Such parts on each turbine.
    """

    lives: AbstractWarnings
    repair: int
    replacement: int
    count: int = 1


class Farm(eqx.Module):
    """Alike turbines, and those who maintain them.

    Attributes:
        turbines: Their number, 1 to 1,024.
        technicians: The farm's own, available on each day.
        vessels: The kinds of vessel.
        tasks: 1 to 30 kinds of job. Earlier ones are served first.
        curve_wind: The wind speeds of the power curve, in m/s and rising, (points,).
        curve_power: One turbine's power at those speeds, in kW, (points,). It is 0 beyond the ends.
        schedules: Work by the calendar.
        wear: Parts that warn before they fail. A turbine has at most 15 such parts and schedules.
        price: Of one MWh.
        technician_cost: Of one technician for a year.
        least_work_hours: The shortest work that justifies a visit, for a task that may split.
        first_month: The calendar month in which operation starts, 1 to 12.

    Raises:
        InputError: If a number, index or shape is out of range, or a task can never be staffed.
    """

    turbines: int
    technicians: int
    vessels: tuple[Vessel, ...]
    tasks: tuple[FarmTask, ...]
    curve_wind: Float[Array, " points"] = eqx.field(converter=as_float)
    curve_power: Float[Array, " points"] = eqx.field(converter=as_float)
    schedules: tuple[ScheduledWork, ...] = ()
    wear: tuple[Wear, ...] = ()
    price: Array = eqx.field(converter=as_float, default=0.0)
    technician_cost: Array = eqx.field(converter=as_float, default=0.0)
    least_work_hours: Array = eqx.field(converter=as_float, default=1.0)
    first_month: int = 1

    def __check_init__(self) -> None:
        check_shapes(
            curve_wind=(self.curve_wind, "points"), curve_power=(self.curve_power, "points")
        )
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
