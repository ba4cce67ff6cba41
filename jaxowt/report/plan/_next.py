"""A stored policy's advice as a summary and as JSON."""

from typing import Any

from jaxowt.analyses.plan._next import NextActions
from jaxowt.report._dates import dated
from jaxowt.report.plan._words import instruction


def summary(result: NextActions) -> str:
    lines = []
    for index, (name, step, on_policy) in enumerate(result.hotspots):
        lines.append(
            f"Next action for {name}: {instruction(result.study.for_hotspot(index), step)}."
        )
        if not on_policy:
            lines.append(
                "  Its history has left the stored policy, so this comes from a new plan, "
                "with no action forced."
            )
    return "\n".join([*lines, *(f"Warning: {text}" for text in result.warnings)])


def content(result: NextActions) -> dict[str, Any]:
    hotspots = [
        each._asdict() | {"next_action": dated(result.study.for_hotspot(index), each.next_action)}
        for index, each in enumerate(result.hotspots)
    ]
    return {"hotspots": hotspots, "warnings": result.warnings}
