"""A scenario as text: the TOML file, and the tables of the report and the reference page."""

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


def to_toml(scenario: Scenario, heading: str, *, comments: bool = True) -> str:
    """A complete scenario file, with each key's meaning, bounds and source above it."""
    lines, sources = [*_comment(heading), ""], dotted(scenario.sources or {})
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
    if sources:
        lines += [
            "",
            "[sources]",
            *(f"{_path(key)} = {toml_value(x)}" for key, x in sources.items()),
        ]
    rates = (item for item in dotted(scenario.settings()).items() if type(item[1]) is float)
    example = next((item for item in rates if not scenario.only_at_start(item[0])), None)
    if comments and example and not scenario.schedule:
        lines.append(_SCHEDULE_EXAMPLE.format(key=example[0], value=shown(example[1])))
    return "\n".join(lines) + "\n"


def parameter_rows(scenario: Scenario) -> Iterator[tuple[str, str, str, str]]:
    """The key, value, meaning and source of every parameter that is set."""
    for key, definition, value in parameters_of(scenario):
        if value is not None:
            text = shown(value)[:303]
            source = scenario.source_of(key) or definition.source_of(value)
            if len(text) > 300:
                text = f"{text[:300]}..."
            yield key, text, definition.meaning, source


def parameters_of(scenario: Scenario) -> Iterator[tuple[str, Definition, Any]]:
    """Each key with its definition and value. Each number of a table has a key of its own."""
    for _, prefix, section in _tables(scenario):
        for definition, value in _entries(section):
            for key, leaf in dotted({prefix + definition.key: value}).items():
                yield key, definition, leaf


def reference_table(kind: type[Scenario]) -> str:
    """A Markdown table of the parameters that a kind of scenario does not inherit."""
    inherited = getattr(kind.__base__, "model_fields", {})
    rows = ["| key | default | allowed | meaning | source of the default |", "|---" * 5 + "|"]
    for d in definitions(kind):
        if d.key.split(".")[0] not in inherited:
            usual = "" if d.default is None else f"`{shown(d.default)}`"
            rows.append(f"| `{d.key}` | {usual} | {d.allowed} | {d.meaning} | {d.source} |")
    return "\n".join(rows)


def _tables(section: Section, path: str = "") -> Iterator[tuple[str, str, Section]]:
    """Each table under a section, itself first: its TOML header, its keys' prefix, its values."""
    yield (f"[{_path(path)}]" if path else ""), (f"{path}." if path else ""), section
    inner = [(n, field) for n, field in type(section).model_fields.items() if section_of(field)]
    for name, field in sorted(inner, key=lambda table: holds_list(table[1])):
        key = f"{path}.{name}" if path else name
        if holds_list(field):
            for index, entry in enumerate(getattr(section, name)):
                yield f"[[{key}]]", f"{key}.{index}.", entry
        elif holds_names(field):
            for own, entry in getattr(section, name).items():
                yield from _tables(entry, f"{key}.{own}")
        else:
            yield from _tables(getattr(section, name), key)
    for name, added in (section.model_extra or {}).items():
        yield from _tables(added, f"{path}.{name}")


def _entries(section: Section) -> Iterator[tuple[Definition, Any]]:
    for definition in definitions(type(section)):
        if "." not in definition.key and (
            definition.key != "sources" or not isinstance(section, Scenario)
        ):
            yield definition, None if definition.other_form else getattr(section, definition.key)


def toml_value(value: Any) -> str:
    """A value on one line, with every digit that is needed to read it back."""
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        entries = (f"{_path(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, float) and value.is_integer() and 1000 <= value < 2**53:
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _path(key: str) -> str:
    """A dotted key, with any name in quotes that needs them."""
    return ".".join(tomli_w.dumps({name: 0}).removesuffix(" = 0\n") for name in key.split("."))


def shown(value: Any) -> str:
    """As a scenario file has it, but to six figures."""
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"
    return toml_value(value)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")
