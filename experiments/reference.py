"""Write the reference page on what models and commands give, from the code's own docstrings."""

import inspect
from collections.abc import Iterator

import abm
from abm.models.core.catalogue import BUILT_IN

_OPENING = """# What models and commands give

`python -m experiments.make_docs` writes this page from the docstrings, which Python's `help` shows
too. [Commands and results](commands.md#the-results-folder) lists the files that every run writes.
"""
_FUNCTIONS = {
    "invade": "invade",
    "fit herd": "fit_herd",
    "fit cmr": "fit_cmr",
    "fit multistate": "fit_multistate",
    "fit strategies": "fit_strategies",
    "fit counts": "fit_counts",
    "lives": "lives",
    "validate": "validate",
    "reproduce": "reproduce",
}


def outputs_page() -> str:
    """Give the whole page."""
    return "\n".join(_parts())


def _parts() -> Iterator[str]:
    yield _OPENING
    for name, model in BUILT_IN.items():
        yield f"## A run of `{name}`\n\n{_details(model.model_class.count)}"
        yield f"## The theory of `{name}`\n\n{_details(model.part('theory').answers)}"
    for command, function in _FUNCTIONS.items():
        yield f"## `{command}`\n\n{_details(getattr(abm, function))}"


def _details(function: object) -> str:
    """Give what a docstring says between its first line and its arguments."""
    details = (inspect.getdoc(function) or "").partition("\n\n")[2].partition("\n\nArgs:")[0]
    if not details:
        raise ValueError(f"the docstring of {function} does not say what it gives")
    return f"{details}\n"
