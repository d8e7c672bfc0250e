"""Describe a scenario in words, by the ODD protocol of Grimm et al. 2020.

`frame.md` is the frame. A model's `odd.md`, or else `plain.md`, has a macro for each part of the
frame, and one for each method that its `step` calls.
"""

import re
from functools import cache
from pathlib import Path

import jinja2

from abm.engine.release import code_digest, versions
from abm.files.stored import checksum
from abm.files.weather.covariates import COVARIATES
from abm.models.core.catalogue import definition_of
from abm.report.odd.events import events, facts_of
from abm.report.odd.tables import parameter_table, schedule_table
from abm.report.odd.wording import Wording
from abm.scenario.base import Scenario
from abm.text import code, code_list

_HERE = Path(__file__).parent


@cache
def _templates(folder: Path) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(
            [folder, _HERE.parents[1] / "models/published/shared/odd", _HERE]
        ),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["code"] = code
    templates.filters["code_list"] = code_list
    return templates


def description(scenario: Scenario, name: str) -> str:
    """Write the whole description in Markdown, under the scenario's `name`."""
    wording = Wording(scenario)
    definition = definition_of(scenario)
    templates = _templates(definition.folder)
    context = {
        "s": scenario,
        "v": wording.quoted,
        "ever": scenario.ever,
        "values": wording.values,
        "when": wording.when,
        "own": definition.user_class and facts_of(definition.user_class, scenario),
        "covariates": COVARIATES,
        "files": [(file.name, checksum(file)) for file in scenario.input_files()],
    }
    model = templates.select_template(["odd.md", "plain.md"]).make_module(context)
    frame = templates.get_template("frame.md")
    text = frame.render(
        context,
        name=name,
        fit_warnings=scenario.fitted().warnings,
        model=model,
        events=events(definition.model_class, model),
        parameters=parameter_table(scenario),
        schedule=schedule_table(scenario),
        versions=versions(),
        build=code_digest(),
    )
    return _tidied(text)


def _tidied(text: str) -> str:
    """Put each paragraph on one line, with one blank line between paragraphs."""
    text = re.sub(r"(?<=[^\n])\n(?=[A-Za-z`(]|\d+[ ,])", " ", text)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"
