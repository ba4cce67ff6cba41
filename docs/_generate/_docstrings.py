"""A Google-style docstring as Markdown. Its `$...$` maths is left to MyST."""

import re
import textwrap

_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Yields|Raises|Examples?|Notes?|References):\n((?:(?: {4}.*)?\n)+)",
    re.M,
)
_LISTS = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Raises"}


def _items(body: str) -> str:
    """Each `name, name: text`, whose further lines are indented, as a bullet."""
    bullets = []
    for item in re.split(r"\n+(?=\S)", body):
        names, colon, text = item.partition(": ")
        code = ", ".join(f"`{name}`" for name in names.split(", "))
        bullets.append("- " + " ".join((f"{code}: {text}" if colon else item).split()))
    return "\n".join(bullets)


def _section(found: re.Match[str]) -> str:
    title, body = found[1], textwrap.dedent(found[2]).strip("\n")
    if title in _LISTS:
        body = _items(body)
    else:
        body = re.sub(r"^>>> .*(\n.+)*", lambda run: f"```pycon\n{run[0]}\n```", body, flags=re.M)
    return f"**{_LISTS.get(title, title)}**\n\n{body}\n\n"


def markdown(docstring: str) -> str:
    """From a docstring without its indentation."""
    return _SECTION.sub(_section, docstring + "\n").rstrip()
