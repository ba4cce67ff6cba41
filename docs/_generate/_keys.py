"""The study reference: every key that the reader accepts, from the schema that validates it."""

import json
from collections.abc import Iterator
from typing import Any

from jaxowt.files import Study
from jaxowt.study.schema._section import Section

Schema = dict[str, Any]

_KINDS = {
    "number": "number",
    "integer": "whole number",
    "string": "text",
    "boolean": "true or false",
}
_LOWER = {"minimum": "≥", "ge": "≥", "exclusiveMinimum": ">", "gt": ">"}
_UPPER = {"maximum": "≤", "le": "≤", "exclusiveMaximum": "<", "lt": "<"}
_ANY_NUMBER = 1e15


class _Tables:
    """Each kind of table is described once, under the first key that leads to it."""

    def __init__(self, definitions: Schema) -> None:
        self.definitions = definitions
        self.places: dict[str, str] = {}

    def kind(self, schema: Schema, key: str) -> str:
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            if name == "DistributionSpec":
                return "[distribution](study.md#quantities)"
            number = list(self.places).index(name) if name in self.places else len(self.places)
            self.places.setdefault(name, key)
            return f"[table](#table-{number})"
        if options := schema.get("anyOf", schema.get("oneOf")):
            bounds = {word: schema[word] for word in _LOWER | _UPPER if word in schema}
            given = [each | bounds for each in options if each.get("type") != "null"]
            return " or ".join(dict.fromkeys(self.kind(each, key) for each in given))
        if "enum" in schema or "const" in schema:
            return ", ".join(f"`{json.dumps(v)}`" for v in schema.get("enum") or [schema["const"]])
        if schema.get("format") == "date":
            return "date"
        if schema.get("type") == "array":
            item = schema.get("items") or schema.get("prefixItems", [{}])[0]
            most = f" (at most {schema['maxItems']:,})" if "maxItems" in schema else ""
            return f"list{most} of {self.kind(item, key + '[]')}"
        if isinstance(entry := schema.get("additionalProperties"), dict):
            return f"{self.kind(entry, key + '.NAME')} for each name"
        lows = [(schema[word], sign) for word, sign in _LOWER.items() if word in schema]
        highs = [(schema[word], sign) for word, sign in _UPPER.items() if word in schema]
        tightest = [*sorted(lows)[-1:], *sorted(highs)[:1]]
        bounds = [f" {sign} {end:,g}" for end, sign in tightest if abs(end) < _ANY_NUMBER]
        return _KINDS.get(schema.get("type", ""), "see its topic") + ",".join(bounds)

    def rows(self, schema: Schema, prefix: str, hidden: frozenset[str]) -> Iterator[str]:
        yield "| Key | Value | Default |\n|---|---|---|"
        for key, value in sorted(schema["properties"].items()):
            default = value.get("default")
            shown = "" if default in (None, []) or type(default) is dict else json.dumps(default)
            shown = "required" if key in schema.get("required", ()) else shown and f"`{shown}`"
            if key not in hidden:
                yield f"| `{key}` | {self.kind(value, prefix + key)} | {shown} |"


def _hidden(model: type) -> Iterator[tuple[str, frozenset[str]]]:
    """By kind of table, the fields that the reader fills in and a study cannot give."""
    fields = getattr(model, "model_fields", {})
    yield model.__name__, frozenset(name for name, field in fields.items() if field.exclude)
    for child in model.__subclasses__():
        yield from _hidden(child)


def page() -> str:
    schema, hidden = Study.model_json_schema(), dict(_hidden(Section))
    tables = _Tables(schema["$defs"])
    top = "\n".join(["## Top level\n", *tables.rows(schema, "", hidden["Study"])])
    sections: list[tuple[str, str]] = []
    while (number := len(sections)) < len(tables.places):  # Describing a table finds more.
        name, key = list(tables.places.items())[number]
        table = tables.definitions[name]
        lines = [f"(table-{number})=\n## `{key}`\n", table.get("description", "") + "\n"]
        lines += tables.rows(table, key + ".", hidden.get(name, frozenset()))
        sections.append((key, "\n".join(lines)))
    return "\n\n".join([top, *(text for _, text in sorted(sections))])
