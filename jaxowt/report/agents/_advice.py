"""What `jaxowt agents next` prints."""

from typing import Any

from jaxowt.analyses.agents._query import AgentAdvice
from jaxowt.report._text import chance, table


def summary(advice: AgentAdvice) -> str:
    rows = list(zip(advice.names, advice.actions, map(chance, advice.failed), strict=True))
    work = [f"{name}: {act.replace('_', ' ')}" for name, act, _ in rows if act != "do_nothing"]
    return "\n".join(
        [
            f"Year {advice.year}. {'; '.join(work) or 'Do nothing'}.",
            "",
            table(["Component", "Action", "Has failed"], rows, left=2),
            "",
            f"The structure has failed with probability {chance(advice.system)}.",
            *advice.notes,
        ]
    )


def content(advice: AgentAdvice) -> dict[str, Any]:
    rows = zip(advice.names, advice.actions, advice.failed, strict=True)
    return {
        "year": advice.year,
        "components": [{"name": n, "action": a, "failure_probability": p} for n, a, p in rows],
        "failure_probability": advice.system,
        "notes": advice.notes,
    }
