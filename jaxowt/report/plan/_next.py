"""A stored policy's advice as a summary and as JSON."""

from typing import Any

from jaxowt.analyses.plan._next import NextActions
from jaxowt.report.plan._words import instruction


def summary(result: NextActions) -> str:
    lines = []
    for name, step, on_policy in result.hotspots:
        lines.append(f"Next action for {name}: {instruction(result.study, step)}.")
        if not on_policy:
            lines.append(
                "  Its history has left the stored policy, so this comes from a new plan, "
                "with no action forced."
            )
    return "\n".join(lines)


def content(result: NextActions) -> dict[str, Any]:
    hotspots = [h._asdict() | {"next_action": h.next_action._asdict()} for h in result.hotspots]
    return {"hotspots": hotspots}
