"""The API reference: every name in an `__init__.pyi`, with its source's signature and docstring."""

import ast
import functools
import textwrap
from collections.abc import Iterator
from pathlib import Path

from ._docstrings import markdown

_PACKAGE = Path(__file__).parents[2] / "jaxowt"


@functools.cache
def _parse(path: Path) -> tuple[ast.Module, list[str]]:
    text = path.read_text(encoding="utf-8")
    return ast.parse(text), text.split("\n")


def _find(module: Path, name: str) -> tuple[ast.stmt, Path]:
    """The statement that defines `name`, following imports."""
    choices = module.with_suffix(".py"), module / "__init__.pyi", module / "__init__.py"
    path = next(filter(Path.exists, choices))
    for node in _parse(path)[0].body:
        match node:
            case ast.ImportFrom(module=str(source)) if name in [each.name for each in node.names]:
                root = path.parent if node.level else _PACKAGE.parent
                return _find(root.joinpath(*source.split(".")), name)
            case (
                ast.FunctionDef(name=found)
                | ast.ClassDef(name=found)
                | ast.Assign(targets=[ast.Name(id=found)])
                | ast.AnnAssign(target=ast.Name(id=found))
            ) if found == name:
                return node, path
    raise LookupError(f"{path} does not define {name}")


def _head(node: ast.FunctionDef, path: Path) -> str:
    """The signature as it is written."""
    lines = _parse(path)[1][node.lineno - 1 : node.body[0].lineno - 1]
    while lines and lines[-1].strip().startswith("#"):
        lines.pop()
    return textwrap.dedent("\n".join(lines) or f"def {node.name}({ast.unparse(node.args)})")


def _code(text: str) -> str:
    return f"```python\n{text.rstrip().removesuffix(':')}\n```"


def _text(node: ast.FunctionDef | ast.ClassDef | ast.Module) -> str:
    return markdown(ast.get_docstring(node) or "")


def _is_shown(node: ast.stmt) -> bool:
    """Whether it is a public field or constant of a class."""
    named = isinstance(node, ast.AnnAssign | ast.Assign)
    return named and not ast.unparse(node).startswith("_")


def _entry(node: ast.stmt, path: Path) -> Iterator[str]:
    lines = _parse(path)[1]
    if isinstance(node, ast.FunctionDef):
        yield from (_code(_head(node, path)), _text(node))
    elif isinstance(node, ast.ClassDef):
        fields = filter(_is_shown, node.body)
        written = [line for each in fields for line in lines[each.lineno - 1 : each.end_lineno]]
        yield from (_code("\n".join([lines[node.lineno - 1], *written])), _text(node))
        for method in node.body:
            if isinstance(method, ast.FunctionDef) and (
                method.name in ("__init__", "__call__") or not method.name.startswith("_")
            ):
                is_property = any("property" in ast.unparse(d) for d in method.decorator_list)
                head = "@property\n" * is_property + _head(method, path)
                text = f"{_code(head)}\n\n{_text(method)}"
                yield textwrap.indent(text, "> ", lambda _: True)
    else:
        yield _code("\n".join(lines[node.lineno - 1 : node.end_lineno]))


def page() -> str:
    parts = []
    for stub in sorted(_PACKAGE.rglob("__init__.pyi"), key=lambda path: path.parent):
        folder = stub.parent
        parts += [f"## `{'.'.join(folder.relative_to(_PACKAGE.parent).parts)}`"]
        parts += [_text(_parse(folder / "__init__.py")[0])]
        imports = [n for n in _parse(stub)[0].body if isinstance(n, ast.ImportFrom) and n.module]
        for name in sorted((each.name for n in imports for each in n.names), key=str.casefold):
            parts += [f"### `{name}`", *_entry(*_find(folder, name))]
    return "\n\n".join(parts)
