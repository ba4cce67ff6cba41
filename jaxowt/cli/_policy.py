"""`jaxowt next` and `jaxowt export`: using a plan elsewhere, or later."""

from pathlib import Path
from typing import Annotated

import typer

from jaxowt.cli._common import Json, Seed, StudyPath, emit, load_study
from jaxowt.cli._outputs import check_outputs


def next_action(
    policy: Annotated[Path, typer.Argument(help="A file from plan --save-policy.")],
    study: StudyPath = None,
    json: Json = False,
) -> None:
    """What a stored policy says to do, after the records now in its study."""
    from jaxowt.analyses.plan._next import next_actions
    from jaxowt.report.plan import _next
    from jaxowt.stored._policies import load_policy

    emit(_next, next_actions(load_study(study, "joint"), load_policy(policy)), json=json)


def export(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .pomdp file to write.")],
    study: StudyPath = None,
    hotspot: Annotated[str | None, typer.Option(help="Its name, if there are several.")] = None,
    states: Annotated[int, typer.Option(min=3, max=200, help="Depth bins, with failure.")] = 40,
    json: Json = False,
    seed: Seed = 0,
) -> None:
    """Write a hotspot as a .pomdp file, for SARSOP or pomdp-solve."""
    loaded = load_study(study, "joint")
    check_outputs(study, *loaded.table_files, out=out)

    from jaxowt.analyses.plan._export import chain_problem
    from jaxowt.analyses.plan._warnings import rounding_notes
    from jaxowt.report._json import to_json
    from jaxowt.report._text import printable
    from jaxowt.stored._pomdp import write_pomdp

    count = write_pomdp(out, chain_problem(loaded, hotspot=hotspot, states=states, seed=seed))
    index = [each.name for each in loaded.hotspots].index(hotspot or loaded.hotspots[0].name)
    warnings = ["The format has no annual failure limit."] * bool(loaded.target(index).annual)
    warnings += rounding_notes(loaded, [index])
    text = " ".join([f"Wrote {out}, with {count:,} states.", *warnings])
    content = {"file": str(out), "states": count, "warnings": warnings}
    print(to_json(content) if json else printable(text))
