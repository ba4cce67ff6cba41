"""`jaxowt plan`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from jaxowt._errors import InputError
from jaxowt.cli._common import Json, Report, Seed, StudyPath, emit, load_study, parse_time, progress
from jaxowt.cli._outputs import check_outputs


def _parse_forced(text: str) -> tuple[float | str, str]:
    when, _, action = (part.strip() for part in text.partition(":"))
    if not (action and re.fullmatch(r"\d[\d./-]*|today|now", when, re.IGNORECASE)):
        raise InputError(
            f"--force {text}: give YEAR:ACTION, such as 8:do_nothing. "
            "A date such as 2030-06-01, or today, may stand for the year."
        )
    return parse_time(when), action


def plan(
    study: StudyPath = None,
    effort: Annotated[
        Literal["normal", "high"],
        typer.Option(help="High takes longer, for a tighter bound and smaller errors."),
    ] = "normal",
    force: Annotated[
        list[str] | None,
        typer.Option(
            metavar="YEAR:ACTION",
            help="Prescribe an inspection, a repair or do_nothing, and plan around it. "
            "The year may be a date, or today. Repeatable.",
        ),
    ] = None,
    save_policy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store the policy, for `jaxowt next`.")
    ] = None,
    calendar: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the campaign calendar as CSV.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="YEAR_OR_DATE",
            help="Also plan for ends of life up to this one, and say which pays best.",
        ),
    ] = None,
    json: Json = False,
    report: Report = None,
    seed: Seed = 0,
) -> None:
    """When to inspect, what to do after each result, and what that costs."""
    forced = [_parse_forced(text) for text in force or ()]
    loaded = load_study(study, "joint")
    outputs = {"report": report, "save_policy": save_policy, "calendar": calendar}
    check_outputs(study, *loaded.table_files, **outputs)
    if loaded.coupled and save_policy is not None:
        raise InputError(
            f"--save-policy: the hotspots of {loaded.source} are coupled, and have no policy each. "
            "Use --calendar, and plan again after each campaign."
        )

    from jaxowt import files
    from jaxowt.analyses.plan._plan import Plan, plan

    with progress("Planning") as advance:
        end = None if until is None else parse_time(until)
        result = plan(loaded, seed=seed, effort=effort, force=forced, until=end, progress=advance)
    if calendar is not None:
        from jaxowt.analyses.plan._calendar_file import write_calendar

        write_calendar(calendar, result)
    if isinstance(result, Plan):
        from jaxowt.report.plan import _plan as view

        if save_policy is not None:
            files.save_policy(save_policy, result.stored_policy())
    else:
        from jaxowt.report.plan import _coupled as view
    emit(view, result, json=json, report=report)
