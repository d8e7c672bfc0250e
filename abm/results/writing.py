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

_MOST_POINTS_OF_RISK_FILE = 200


def write_results(
    result: Result, plan: Plan, folder: Path, report: bool, entries: dict[str, Any]
) -> dict[str, Any]:
    """Write every file but the manifest, and give the facts that the manifest needs.

    The `entries` go into the study file.
    """
    scenario = result.scenario
    _write_tables(result, plan, folder)

    option = _model_option(plan)
    write_text(folder / outputs.SCENARIO, to_toml(scenario, _scenario_heading(plan, option)))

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
        "built_on": plan.source.definition.name,
        "years": scenario.years,
        "replicates": scenario.replicates,
        "points": len(plan.points),
        "inputs": plan.inputs,
        "tables": result._pieces.names,
        "notes": result.notes,
        "caption": asdict(result._caption),
        "scenario": scenario.settings(),
    }


def _write_tables(result: Result, plan: Plan, folder: Path) -> None:
    scenario = result.scenario
    outputs.write_tables(result._pieces, folder, None if plan.design else scenario)
    write_frame(result.design, folder / outputs.table_file("design"))
    result._findings.write(folder)

    if predict(scenario).has_viability and len(plan.points) <= _MOST_POINTS_OF_RISK_FILE:
        write_frame(result.risk, folder / "risk.csv")
    if result._decision:
        write_frame(result.design.merge(result._decision.table()), folder / "decision.csv")
    if result._options:
        write_frame(result._options.table, folder / "options.csv")
        if len(result._options.quotas):
            write_frame(result._options.quotas, folder / "quotas.csv")


def _model_option(plan: Plan) -> str:
    source = plan.source
    if not source.definition.is_named:
        return ""
    file_name = next((file.name for file in files_of(source.model)), "FILE.py")
    return f" --model {file_name}:{source.model.__name__}"


def _scenario_heading(plan: Plan, option: str) -> str:
    if plan.design:
        return "The resolved scenario of point 0."
    if plan.source.saved:
        return "The resolved scenario. It gives each replicate its own past, not the saved one."
    if option:
        return f"The resolved scenario. Running it again with{option} gives the same census."
    return "The resolved scenario. Running it again gives the same census."


def write_text(path: Path, text: str) -> None:
    """Write a text file as UTF-8."""
    path.write_text(text, encoding="utf-8", errors="replace")
