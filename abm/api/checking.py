"""This module holds `abm.validate` and `abm.reproduce`."""

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.models.core.catalogue import ModelLike
from abm.models.core.loading import ScenarioLike, load_scenario
from abm.results.folder import write_manifest, writing
from abm.runs.runner import Progress
from abm.runs.validation import hold_to_theory, on_all_cores, simulate
from analytic import convergence

Folder = str | os.PathLike[str] | None


def validate(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    model: ModelLike | None = None,
    quick: bool = False,
    seed: int = 0,
    out: Folder = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Check the agents against the theory, and give what `--json` prints: `passed` and `checks`.

    With a `scenario`, the checks are of that alone, and `not_checked` lists the parts of it that
    they do not reach.

    It gives a list `checks`, each with its `name`, `expected`, `observed`, `tolerance`, `passed`,
    `standard_error` and `bias`. For a scenario of your own, `not_checked` lists the parts that no
    check reached. `--out` adds a plot of each comparison, and `validation.html`.
    """
    if scenario is None and (overrides or model):
        raise InputError("--set and --model need a scenario to validate")
    own = None if scenario is None else load_scenario(scenario, overrides, model=model)
    if own:
        for caution in own.cautions():
            warnings.warn(caution, stacklevel=2)
    with _stage(out, overwrite) as stage:
        unchecked: list[str] = []
        if own:
            comparisons, unchecked = hold_to_theory(own, quick=quick, seed=seed)
        else:
            comparisons = convergence.validate(
                simulate,
                quick=quick,
                seed=seed,
                progress=progress or _quiet,
                map_in_order=on_all_cores,
            )
        checks = [asdict(check) for comparison in comparisons for check in comparison.checks]
        passed = all(check["passed"] for check in checks)
        found = {"passed": passed, "seed": seed, "quick": quick, "checks": checks}
        found["not_checked"] = unchecked
        if stage:
            from abm.report.validation import write_validation

            command = "partmig validate SCENARIO" if own else "partmig validate"
            if quick:
                command += " --quick"
            write_validation(comparisons, f"{command} --seed {seed}", stage, unchecked)
            (stage / "validation.json").write_text(json.dumps(found, indent=2) + "\n", "utf-8")
            write_manifest(stage, kind="validation", seed=seed)
    return found


def reproduce(
    *,
    quick: bool = False,
    seed: int = 0,
    out: Folder = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Any:
    """Recompute the papers' numbers. Print the result, or read its `passed` and `as_json()`.

    It writes these files:

    - `report.html`: the verdicts and figures, in one self-contained page.
    - `numbers.csv`: `paper`, `place`, `quantity`, `bound`, `printed`, `theory`, `ours`,
      `standard_error`, `tolerance`, `verdict`, `note`.
    - `numbers.json`: those rows as `numbers`, with `passed`, `complete`, `warnings`, `seed` and
      `quick`.

    A tolerance is an allowance plus t of our standard errors, where t gives the whole table a
    false-alarm rate of 0.002. These are the allowances:

    - computed from the paper's model or tables: half the last printed digit (for Table S9, plus the
      rounding of Table S8C).
    - an exact input (Tables A2a and 3): none.
    - a field estimate (Tables 1A and A2b): its published 95% interval, plus rounding.
    - Reid's class shares: one published standard error, plus rounding.
    - a curve, judged at its worst point: 5 or 25 animals, as in the validation.
    - a claim in words, such as "summer MSY exceeds winter MSY": none.
    """
    from abm.papers import suite
    from abm.papers.page import write_reproduction

    with _stage(out, overwrite) as stage:
        found = suite.reproduce(quick=quick, seed=seed, progress=progress or _quiet)
        if stage:
            write_reproduction(found, stage)
            write_manifest(stage, kind="reproduction", seed=seed)
    return found


def _stage(out: Folder, overwrite: bool) -> AbstractContextManager[Path | None]:
    return nullcontext() if out is None else writing(Path(out).expanduser(), overwrite=overwrite)


def _quiet(done: int, total: int) -> None:
    pass
