"""Write a result's files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from abm.models.core.catalogue import predict
from abm.models.core.user_code import files_of
from abm.results import outputs
from abm.results.result import Result
from abm.results.study_file import study_text
from abm.runs.plan import Plan
from abm.runs.tables import write_frame
from abm.scenario.writing import to_toml

_MOST_ROWS = 200


def write_results(
    result: Result, plan: Plan, folder: Path, report: bool, entries: dict[str, Any]
) -> dict[str, Any]:
    """Everything but the manifest, whose facts are returned. `entries` go into the study file."""
    scenario, source = result.scenario, plan.source
    outputs.write_tables(result._pieces, folder, None if plan.design else scenario)
    write_frame(result.design, folder / outputs.table_file("design"))
    result._findings.write(folder)

    if predict(scenario).has_viability and len(plan.points) <= _MOST_ROWS:
        write_frame(result.risk, folder / "risk.csv")
    if result._options:
        write_frame(result._options.table, folder / "options.csv")
        if len(result._options.quotas):
            write_frame(result._options.quotas, folder / "quotas.csv")

    option = ""
    if source.definition.is_named:
        file = next((file.name for file in files_of(source.model)), "FILE.py")
        option = f" --model {file}:{source.model.__name__}"
    words = "The resolved scenario. Running it again gives the same census."
    if plan.design:
        words = "The resolved scenario of point 0."
    elif source.saved:
        words = "The resolved scenario. It gives each replicate its own past, not the saved one."
    elif option:
        words = f"The resolved scenario. Running it again with{option} gives the same census."
    write_text(folder / outputs.SCENARIO, to_toml(scenario, words))
    study = ""
    if plan.design and plan.design.recipe:
        study = study_text(plan, scenario.replicates, plan.design.recipe | entries)
        write_text(folder / outputs.STUDY, study)
    if report:
        from abm.results.pages import run_page, sweep_page  # Only now is Matplotlib imported.

        page = sweep_page(result, plan, study) if plan.design else run_page(result, plan, option)
        write_text(folder / outputs.REPORT, page)
    return {
        "model": scenario.model,
        "built_on": source.definition.name,
        "years": scenario.years,
        "replicates": scenario.replicates,
        "points": len(plan.points),
        "inputs": plan.inputs,
        "tables": result._pieces.names,
        "notes": result.notes,
        "caption": asdict(result._caption),
        "scenario": scenario.settings(),
    }


def write_text(path: Path, text: str) -> None:
    """As UTF-8."""
    path.write_text(text, encoding="utf-8", errors="replace")
