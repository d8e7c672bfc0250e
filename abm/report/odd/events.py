"""Read parts of the description from a model's own code, so that the two cannot disagree."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

from jinja2.environment import TemplateModule

from abm.engine.agent import traits_of
from abm.models.core.model import added_columns
from abm.models.core.user_code import is_users
from abm.scenario.base import Scenario

_NO_WORDS = "Its code has no docstring to say how."


class Event(NamedTuple):
    """An event is one process of the year."""

    name: str
    summary: str
    details: str
    """This describes its submodel, and is empty where the summary says all."""


def events(model: type, words: TemplateModule) -> list[Event]:
    """List the events that act in the scenario. The macro of one that does not gives no text."""
    found = []
    for method, seasons in _steps(_versions(model, "step")):
        versions = _versions(model, method)
        text = ""
        if hasattr(words, method) and any(not is_users(owner) for owner, _ in versions):
            macro = getattr(words, method)
            text = macro(*seasons[: len(macro.arguments)])
        summary, _, details = text.strip().partition("\n\n")
        for owner, function in versions[::-1]:
            if is_users(owner):
                said = _docstring(function) or _NO_WORDS
                if summary:
                    summary += f" The class `{owner.__name__}` changes this. {said}"
                else:
                    summary = said
        if summary:
            found.append(Event(", ".join([f"`{method}`", *seasons]), summary, details.strip()))
    return found


def facts_of(kind: Any, scenario: Scenario) -> dict[str, Any]:
    """Gather the facts of a user's class: its docstrings, traits, census columns and methods."""
    model = kind(scenario)
    called = {name for name, _ in _steps(_versions(kind, "step"))}
    other_methods = {
        name: _docstring(item)
        for base in filter(is_users, kind.__mro__[::-1])
        for name, item in vars(base).items()
        if inspect.isfunction(item) and name not in called
    }
    agents = [vars(base) for base in kind.agent_type.__mro__ if is_users(base)]
    traits = traits_of(kind.agent_type, kind.optional_traits)
    return {
        "name": kind.__name__,
        "words": _docstring(kind),
        "agent": kind.agent_type.__name__,
        "agent_words": _docstring(kind.agent_type) if agents else "",
        "traits": {
            name: trait.labels
            for name, trait in traits.items()
            if any(name in attributes for attributes in agents)
        },
        "columns": added_columns(model),
        "founders": len(model.animals),
        "methods": other_methods,
    }


def _docstring(item: Any) -> str:
    """Give an item's own docstring, and never an inherited one, which would describe other code."""
    return " ".join((item.__doc__ or "").split())


def _versions(model: type, method: str) -> list[tuple[type, Any]]:
    """List each class whose version of the method runs, with that version, the outermost first."""
    found = []
    for owner in model.__mro__:
        if inspect.isfunction(function := vars(owner).get(method)):
            found.append((owner, function))
            if not is_users(owner) or method not in function.__code__.co_names:
                break
    return found


def _steps(versions: list[tuple[type, Any]]) -> Iterator[tuple[str, list[str]]]:
    """Yield each method that `step` calls, with the season that it is given."""
    (owner, step), *parents = versions
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(step)))
    except (OSError, SyntaxError):  # Typed at a prompt: only the names that it uses are known.
        for name in step.__code__.co_names:
            if name == "step":
                yield from _steps(parents)
            else:
                yield name, []
        return
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    for call in sorted(calls, key=lambda call: (call.end_lineno, call.end_col_offset)):
        match call.func:
            case ast.Attribute(_, "step") if parents:
                yield from _steps(parents)
            case ast.Attribute(ast.Name("self"), method):
                names = [ast.unparse(node).strip("'").split(".")[-1].lower() for node in call.args]
                if is_users(owner):
                    names = [name for name in names if name in ("summer", "winter")]
                yield method, names
