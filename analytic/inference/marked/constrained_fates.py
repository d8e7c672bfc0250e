"""This ranks the constrained models of the Vega study by AICc, as in its Table A1.

The text gives the best model of each part, and has lost the formulas of the others. So every
simpler and fuller model with the same effects is ranked beside it. The likelihood is a product over
hunting, natural death and siring, so each is fitted alone, as a multinomial logit.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from analytic.inference.marked.fits import Fit, aicc_table
from analytic.inference.marked.known_fates import DIED, SHOT, lives_by_year

_HUNTING = "age x last state", "age + last state", "age", "last state"
_SIRING = (
    "age + last state x state",
    "age x last state x state",
    "last state x state",
    "age x state",
)
_BY_FIRST = (
    "age x first siring x state",
    "age + first siring x state",
    "first siring x state",
    "age x state",
)
"""In each of these lists, the study's best model comes first."""

Score = tuple[float, int]
"""A score is a deviance, and the number of parameters behind it."""


def rank_known_fates(data: pd.DataFrame) -> pd.DataFrame:
    """Rank the models of all males, and then of those that ever sired, each with the best first.

    `data` is as for `fit_known_fates`. The column `published` marks the study's best models.
    """
    calves, years = lives_by_year(data)
    years = years.assign(
        **{"last state": years["last"], "first siring": years["first"].clip(upper=3)}
    )
    hunted = years[years["age"] > 2].assign(age=lambda rows: rows["age"].clip(upper=5))
    spared = years[years["code"] != SHOT].assign(age=lambda rows: rows["age"].clip(upper=4))
    if not (spared["code"][spared["age"] == 2] == DIED).any():
        spared = spared[spared["age"] != 2]  # As in the study, that rate is then fixed at 0.
    living = years[years["code"] < SHOT].assign(age=lambda rows: rows["age"].clip(upper=4))
    at_two, older = living[living["age"] == 2], living[living["age"] > 2]

    def each(rows: pd.DataFrame, fates: list[int], formulas: Sequence[str]) -> dict[str, Score]:
        return {formula: _score(rows, fates, formula) for formula in formulas}

    def sires(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["first"] > 0]

    everyone = {
        "hunting": each(hunted, [SHOT], _HUNTING),
        "natural death": each(spared, [DIED], ["age", "constant"]),
        "siring": each(older, [2, 3], _SIRING),
    }
    shared = [_score(calves, [SHOT], "constant"), _score(at_two, [2, 3], "constant")]
    table = _ranked(everyone, shared, calves["n"].sum() + years["n"].sum()).assign(males="all")
    if sires(years).empty:
        return table
    shared = [
        _score(sires(hunted), [SHOT], _HUNTING[0]),
        _score(at_two[at_two["first"] == 2], [3], "constant"),
    ]
    size = sires(calves)["n"].sum() + sires(years)["n"].sum()
    second = _ranked({"siring": each(sires(older), [2, 3], _BY_FIRST)}, shared, size)
    return pd.concat([table, second.assign(males="sires")], ignore_index=True)


def _ranked(choices: dict[str, dict[str, Score]], shared: list[Score], size: float) -> pd.DataFrame:
    fits, nothing = [], pd.DataFrame()
    for chosen in itertools.product(*(scores.items() for scores in choices.values())):
        name = "; ".join(f"{part} {form}" for part, (form, _) in zip(choices, chosen, strict=True))
        deviance, count = np.sum([*shared, *(score for _, score in chosen)], axis=0)
        fits.append(Fit(name, float(deviance), int(count), size, nothing, nothing, []))
    table = aicc_table(fits)
    return table.assign(published=table.index == 0).reset_index(drop=True)


def _score(rows: pd.DataFrame, fates: list[int], formula: str) -> Score:
    """Fit one formula, in which each of the `fates` has a logit against all other codes.

    The variable `state` is the fate itself.
    """
    if rows.empty:
        return 0.0, 0
    terms = [[] if term == "constant" else term.split(" x ") for term in formula.split(" + ")]
    factors = ["all", *sorted({name for term in terms for name in term} - {"state"})]
    outcomes = rows["code"].where(rows["code"].isin(fates), 0)
    table = rows.assign(all=0).pivot_table("n", factors, outcomes, "sum")
    counts = table.reindex(columns=[0, *fates]).fillna(0).to_numpy(float)
    cells = table.index.to_frame(index=False).merge(pd.Series(fates, name="state"), how="cross")
    levels = [cells.groupby(["all", *term]).ngroup() for term in terms]
    design = np.hstack([np.eye(level.max() + 1)[level] for level in levels])

    def cost(free: Any) -> tuple[float, Any]:
        logits = np.pad((design @ free).reshape(len(counts), -1), ((0, 0), (1, 0)))
        logs = special.log_softmax(logits, axis=1)
        excess = np.exp(logs) * counts.sum(axis=1, keepdims=True) - counts
        return -(counts * logs).sum(), design.T @ excess[:, 1:].ravel()

    end = optimize.minimize(cost, np.zeros(design.shape[1]), jac=True, options={"gtol": 1e-7})
    return 2 * float(end.fun), int(np.linalg.matrix_rank(design))
