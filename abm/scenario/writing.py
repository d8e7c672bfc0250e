"""Write a scenario as text: the TOML file, and the tables of the report and the reference page."""

import textwrap
from collections.abc import Iterator
from typing import Any

import tomli_w

from abm.scenario.base import Scenario
from abm.scenario.checking import dotted
from abm.scenario.parameter import (
    Definition,
    Section,
    definitions,
    holds_list,
    holds_names,
    section_of,
)

_SCHEDULE_EXAMPLE = """
# To step or ramp a parameter during the run, add entries like this one:
# [[schedule]]
# key = "{key}"
# year = 50
# value = {value}
# ramp_years = 10"""
_LONGEST_VALUE = 300


def to_toml(scenario: Scenario, heading: str, *, comments: bool = True) -> str:
    """Write a complete scenario file, with each key's meaning, bounds and source above it."""
    lines = [*_comment(heading), ""]
    for header, prefix, section in _tables(scenario):
        if header and any(_entries(section)):
            lines += ["", header]
        for definition, value in _entries(section):
            if comments:
                source = scenario.source_of(prefix + definition.key) or definition.source_of(value)
                notes = "; ".join(filter(None, [definition.allowed, source]))
                lines += _comment(definition.meaning + (f" ({notes})" if notes else ""))
            if value is not None and (comments or value != {}):
                lines.append(f"{definition.key} = {toml_value(value)}")
            elif comments:
                lines.append(f"# {definition.key} =")
    if fit := scenario.fitted().model_dump(exclude_defaults=True):
        lines += ["", "[fit]"]
        lines += [f"{key} = {toml_value(value)}" for key, value in fit.items()]
    if sources := dotted(scenario.sources or {}):
        lines += ["", "[sources]"]
        lines += [f"{toml_key(key)} = {toml_value(source)}" for key, source in sources.items()]
    if comments and not scenario.schedule and (example := _schedule_example(scenario)):
        lines.append(example)
    return "\n".join(lines) + "\n"


def _schedule_example(scenario: Scenario) -> str | None:
    for key, value in dotted(scenario.settings()).items():
        if type(value) is float and not scenario.only_at_start(key):
            return _SCHEDULE_EXAMPLE.format(key=key, value=shown(value))
    return None


def parameter_rows(scenario: Scenario) -> Iterator[tuple[str, str, str, str]]:
    """Give the key, value, meaning and source of every parameter that is set."""
    for key, definition, value in parameters_of(scenario):
        if value is not None:
            text = shown(value)
            source = scenario.source_of(key) or definition.source_of(value)
            if len(text) > _LONGEST_VALUE:
                text = f"{text[:_LONGEST_VALUE]}..."
            yield key, text, definition.meaning, source


def parameters_of(scenario: Scenario) -> Iterator[tuple[str, Definition, Any]]:
    """Give each key with its definition and value. Each number of a table has a key of its own."""
    for _, prefix, section in _tables(scenario):
        for definition, value in _entries(section):
            for key, leaf in dotted({prefix + definition.key: value}).items():
                yield key, definition, leaf


def reference_table(kind: type[Scenario], parent: type[Section]) -> str:
    """Write a Markdown table of the parameters that a kind of scenario adds to a parent's."""
    rows = ["| key | default | allowed | meaning | source of the default |", "|---" * 5 + "|"]
    for each in definitions(kind):
        if each.key.split(".")[0] not in parent.model_fields:
            usual = "" if each.default is None else f"`{shown(each.default)}`"
            cells = f"`{each.key}`", usual, each.allowed, each.meaning, each.source
            rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


def _tables(section: Section, path: str = "") -> Iterator[tuple[str, str, Section]]:
    """Give the TOML header, key prefix and values of a section, then of each table under it."""
    if path:
        yield f"[{toml_key(path)}]", f"{path}.", section
    else:
        yield "", "", section
    fields = type(section).model_fields
    inner = [(name, field) for name, field in fields.items() if section_of(field)]
    for name, field in sorted(inner, key=lambda table: holds_list(table[1])):
        key = f"{path}.{name}" if path else name
        if holds_list(field):
            for index, entry in enumerate(getattr(section, name)):
                yield f"[[{key}]]", f"{key}.{index}.", entry
        elif holds_names(field):
            for own, entry in getattr(section, name).items():
                yield from _tables(entry, f"{key}.{own}")
        elif (table := getattr(section, name)).holds_parameters:
            yield from _tables(table, key)
    for name, added in (section.model_extra or {}).items():
        yield from _tables(added, f"{path}.{name}")


def _entries(section: Section) -> Iterator[tuple[Definition, Any]]:
    for definition in definitions(type(section)):
        is_table_of_sources = definition.key == "sources" and isinstance(section, Scenario)
        if "." not in definition.key and not is_table_of_sources:
            yield definition, None if definition.other_form else getattr(section, definition.key)


def toml_value(value: Any) -> str:
    """Write a value on one line, with every digit that is needed to read it back."""
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        entries = (f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, float) and value.is_integer() and 1000 <= value < 2**53:
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def toml_key(key: str) -> str:
    """Write a dotted key, with quotes around any name that needs them."""
    return ".".join(tomli_w.dumps({name: 0}).removesuffix(" = 0\n") for name in key.split("."))


def shown(value: Any) -> str:
    """Write a value as a scenario file has it, but to six figures."""
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"
    return toml_value(value)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")
