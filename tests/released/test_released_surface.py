"""A program written against a release keeps working: its names, arguments and flags are there."""

import dataclasses
import enum
import inspect
import json
import pkgutil
import typing

import pytest
import typer.main

from jaxowt.cli._app import app

Parameter = inspect.Parameter
# The surface was read off the help, where these commands name a flag of another command.
ONLY_MENTIONED = {"jaxowt next --save-policy", "jaxowt agents next --save-policy"}


@pytest.fixture
def surface(release):
    """By name, the `[name, kind, required]` of each parameter; or None. Flags have blanks."""
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))


def member(path):
    """The object of a dotted name. None for a field, which only instances hold."""
    owner, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(owner)
    if inspect.isclass(owner):
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        if name in (*(field.name for field in fields), *getattr(owner, "model_fields", ())):
            return None
    elif name not in owner.__all__:
        raise AttributeError(path)
    return getattr(owner, name)


def broken_calls(released, function):
    """How a call that the released parameters allowed would fail, or mean something else."""
    now = inspect.signature(function).parameters
    positional = [name for name, kind, _ in released if kind.startswith("POSITIONAL")]
    leading = [name for name, each in now.items() if each.kind < Parameter.VAR_POSITIONAL]
    if leading[: len(positional)] != positional:
        yield f"the positional arguments were {positional}"
    kinds = {each.kind.name for each in now.values()}
    for name, kind, _ in released:
        if kind.startswith("VAR"):
            if kind not in kinds:
                yield f"{name} takes no further arguments"
        elif name not in now and "VAR_KEYWORD" not in kinds:
            yield f"{name} is gone"
    required = {name for name, _, was_required in released if was_required}
    for name, each in now.items():
        if each.default is each.empty and "VAR" not in each.kind.name and name not in required:
            yield f"{name} is now required"


def test_names_members_and_arguments_stay(surface):
    names, lost = [name for name in surface if " " not in name], []
    for name in names:
        try:
            found = member(name)
        except (AttributeError, ImportError):
            lost.append(f"{name} is gone")
        else:
            # The signatures of type aliases and enumerations are Python's, and vary with it.
            own = not (typing.get_origin(found) or isinstance(found, enum.EnumType))
            if surface[name] is not None and own:
                lost += [f"{name}: {each}" for each in broken_calls(surface[name], found)]
    assert len(names) > 500 and not lost, "\n".join(lost)


def flags(command, words):
    yield f"{words} --help"
    for option in command.params:
        yield from (f"{words} {flag}" for flag in (*option.opts, *option.secondary_opts))
    for name, each in getattr(command, "commands", {}).items():
        yield from flags(each, f"{words} {name}")


def test_commands_and_flags_stay(surface):
    released = {name for name in surface if " " in name} - ONLY_MENTIONED
    assert len(released) > 200
    assert sorted(released - set(flags(typer.main.get_command(app), "jaxowt"))) == []


@pytest.mark.parametrize(
    ("function", "problems"),
    [
        (lambda a, b=1, new=2, *, c=3: None, []),
        (lambda a, new=2, b=1, *, c=3: None, ["the positional arguments were ['a', 'b']"]),
        (lambda a, b=1, *, d=3: None, ["c is gone"]),
        (lambda a, b, *, c=3: None, ["b is now required"]),
    ],
)
def test_a_broken_call_is_found(function, problems):
    either = "POSITIONAL_OR_KEYWORD"
    released = [("a", either, True), ("b", either, False), ("c", "KEYWORD_ONLY", False)]
    assert list(broken_calls(released, function)) == problems


def test_a_lost_member_is_found():
    with pytest.raises(AttributeError):
        member("jaxowt.files.Table.no_such_field")
