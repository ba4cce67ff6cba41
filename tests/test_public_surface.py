"""Every public name answers its caller: arguments are described, types exported, examples true."""

import ast
import doctest
import functools
import importlib
import inspect
import re
import textwrap
import typing
from pathlib import Path
from types import ModuleType

import pytest

import jaxowt

PACKAGE = Path(jaxowt.__file__).parent
FOLDERS = sorted(
    ".".join(stub.parent.relative_to(PACKAGE.parent).parts)
    for stub in PACKAGE.rglob("__init__.pyi")
)


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("jaxowt")


def exported(folder):
    module = importlib.import_module(folder)
    found = {f"{folder}.{name}": getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if not isinstance(value, ModuleType)}


def entries(folder):
    """The folder's functions and classes, with the classes' methods and properties."""
    for name, value in exported(folder).items():
        if not (is_ours(value) and callable(value)):
            continue
        yield name, value
        for base in filter(is_ours, getattr(value, "__mro__", ())):
            for member in vars(base):
                if member != "__call__" and member.startswith(("_", "model_")):
                    continue
                found = inspect.getattr_static(value, member)
                is_property = isinstance(found, property | functools.cached_property)
                found = found if is_property else getattr(value, member)
                if is_property or (inspect.isroutine(found) and is_ours(found)):
                    yield f"{name}.{member}", found


@functools.cache
def definition(value):
    """The syntax tree and the module, since annotations may name what is never imported."""
    value = inspect.unwrap(getattr(value, "fget", None) or getattr(value, "func", value))
    module = importlib.import_module(value.__module__)
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0], module


def signature(value):
    """Each argument's or field's name, annotation and module. A function's result has no name."""
    if not inspect.isclass(value):
        node, module = definition(value)
        for each in ast.walk(node.args):
            if isinstance(each, ast.arg) and each.arg not in ("self", "cls"):
                yield each.arg, each.annotation, module
        yield None, node.returns, module
    elif not hasattr(value, "model_fields"):  # A study's keys have a reference of their own.
        for base in filter(is_ours, value.__mro__):
            node, module = definition(base)
            for each in node.body:
                if isinstance(each, ast.AnnAssign) and not each.target.id.startswith("_"):
                    yield each.target.id, each.annotation, module
                elif isinstance(each, ast.FunctionDef) and each.name == "__init__":
                    for argument in ast.walk(each.args):
                        if isinstance(argument, ast.arg) and argument.arg != "self":
                            yield argument.arg, argument.annotation, module


def resolve(name, module):
    if hasattr(module, name):
        return getattr(module, name)
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom) and name in [each.name for each in node.names]:
            return getattr(importlib.import_module(node.module), name)
    return None


def classes_in(annotation, module):
    def inside(value):
        if inspect.isclass(value) and is_ours(value):
            yield value
        for each in value if isinstance(value, list) else typing.get_args(value):
            yield from inside(each)

    words = re.findall(r"(?<![\w.])[A-Z_]\w*", ast.unparse(annotation)) if annotation else ()
    return [found for word in words for found in inside(resolve(word, module))]


def described(docstring):
    """The names before a colon in the indented lines of `Args:` and `Attributes:`."""
    heads = re.findall(r"^ {4}([\w*, ]+): \S", docstring, re.M)
    return {name for head in heads for name in re.findall(r"\w+", head)}


def gaps(value):
    docstring = inspect.getdoc(value) or ""
    if not docstring or (inspect.isclass(value) and not ast.get_docstring(definition(value)[0])):
        yield "no docstring"
    for name, annotation, _ in signature(value):
        if name is not None and name not in described(docstring):
            yield name
        elif name is None and inspect.isroutine(value) and not hasattr(value, "attrname"):
            nothing = annotation is not None and ast.unparse(annotation) == "None"
            if not nothing and not re.search(r"^(Returns|Yields):$", docstring, re.M):
                yield "Returns"


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_argument_and_result_is_described(folder):
    found = {name: list(dict.fromkeys(gaps(value))) for name, value in entries(folder)}
    missing = [f"{name}: {', '.join(each)}" for name, each in found.items() if each]
    assert found and not missing, "\n".join(missing)


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_type_of_a_signature_is_exported(folder):
    public = {id(value) for each in FOLDERS for value in exported(each).values()}
    hidden = {
        f"{found.__module__}.{found.__name__}": name
        for name, value in entries(folder)
        for _, annotation, module in signature(value)
        for found in classes_in(annotation, module)
        if id(found) not in public
    }
    assert not hidden, "\n".join(f"{kind}, in {name}" for kind, name in hidden.items())


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_examples_of_docstrings_hold(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    texts = {inspect.getdoc(value) or "": name for name, value in entries(folder)}
    for text, name in texts.items():
        runner.run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0))
    assert runner.tries > 0 and runner.failures == 0


def test_an_undescribed_argument_is_found():
    def speed(distance: float, time: float) -> float:
        """The distance over the time.

        Args:
            distance: In m.
        """

    assert list(gaps(speed)) == ["time", "Returns"]


def test_no_two_classes_share_a_name():
    places = {}
    for path in PACKAGE.rglob("*.py"):
        for name in re.findall(r"^class _?(\w+)", path.read_text(encoding="utf-8"), re.M):
            places.setdefault(name, []).append(str(path.relative_to(PACKAGE)))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
