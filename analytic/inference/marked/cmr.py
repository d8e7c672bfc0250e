"""Fit survival and detection to encounter histories, with or without latent classes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analytic.inference.errors import FitError
from analytic.inference.marked.fits import Fit, check_c_hat, described
from analytic.inference.marked.formulas import Fixed, Formula
from analytic.inference.marked.histories import Histories
from analytic.inference.marked.linear import NEVER, OF_TIME, Cells, LinearModel
from analytic.inference.marked.maximum import maximise
from analytic.inference.marked.mixture import Animals, Mixture
from analytic.theory.strategies import STRATEGIES

REID = "reid"
_MOST_CLASSES = 10
_STARTS, _MIXTURE_STARTS = 3, 20


def reid_table() -> pd.DataFrame:
    """Give Table S3 of Reid et al. 2020, which says which detections W1 to W17 and S2 share."""
    own = [f"r{k}" for k in range(1, 18)]
    late = [*own[:3], *(f"l{k}" for k in range(4, 9)), *["l9"] * 6, *["l15"] * 3]
    early = ["e1"] * 3 + ["e4"] * 11 + ["e15"] * 3
    return pd.DataFrame([[*row, "s2"] for row in (own, late, early)], list(STRATEGIES))


def fit_cmr(
    data: pd.DataFrame,
    *,
    classes: int | None = None,
    survival: str | pd.DataFrame | None = None,
    detection: str | pd.DataFrame | None = None,
    fixed: Sequence[str] = (),
    intervals: Sequence[float] | None = None,
    age_classes: Sequence[float] | None = None,
    c_hat: float = 1.0,
    starts: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit the Cormack-Jolly-Seber model, conditional on first capture. Any state counts as seen.

    Args:
        data: This has `history` as text, `count` if a row is several animals, and any covariates.
        classes: This is the number of latent classes. By default it is 1, or the rows of a table.
        survival: This is a formula, by default "~1", or a table of labels by class and interval.
        detection: This is the same, by default "~class" in a mixture, or "reid" for Table S3.
        fixed: These fix values, as in "detection[time=7]=1".
        intervals: These are the times between occasions. Survival is for an interval of 1.
        age_classes: These are the ages at which the classes of the variable `age` begin.
        c_hat: This is the overdispersion, which widens the intervals and makes AICc QAICc.
        starts: The search starts this often: by default 20 times for a mixture, and otherwise 3.
        seed: This seeds the starts.
    """
    check_c_hat(c_hat)
    histories = Histories.of(data, intervals)
    is_reid = isinstance(detection, str) and detection == REID
    given = {"survival": survival, "detection": reid_table() if is_reid else detection}
    names = _class_names(classes, [t for t in given.values() if isinstance(t, pd.DataFrame)])
    known = list(dict.fromkeys([*OF_TIME, "class", *histories.covariates]))
    is_mixture = len(names) > 1
    defaults = {"survival": "~1", "detection": "~class" if is_mixture else "~1"}
    models = {
        name: _table(name, model, histories.occasions)
        if isinstance(model, pd.DataFrame)
        else Formula.parse(defaults[name] if model is None else model, known)
        for name, model in given.items()
    }
    fixes = [Fixed.parse(text, list(given), known) for text in fixed]
    used = []
    for formula in models.values():
        if isinstance(formula, Formula):
            used += formula.variables
        else:
            used.append("class")
    used += [variable for fix in fixes for variable in fix.where]
    if is_mixture and "class" not in used:
        raise FitError(
            "the classes must differ in something: add class to a formula, as in ~time+class"
        )
    cells = Cells(histories, used, {"class": names}, age_classes)
    parts = [LinearModel.of(name, model, fixes, cells, ["class"]) for name, model in models.items()]
    animals = Animals(cells.profiles.of_row, histories.codes >= 0, histories.lost, histories.counts)
    model = Mixture(cells, parts[0], parts[1], names, animals)

    symmetric = all(isinstance(formula, Formula) for formula in models.values())
    model.in_order = is_reid or (symmetric and not fixes)
    rng = np.random.default_rng(seed)
    impossible = model.log_probabilities(model.start(rng))[model.history_of_row] < NEVER / 1e3
    if impossible.any():
        raise FitError(
            "the fixed values make this history impossible", data.index[impossible.argmax()]
        )
    if starts is None:
        starts = _MIXTURE_STARTS if is_mixture else _STARTS
    best = maximise(model, starts, rng)
    if symmetric:
        best = replace(best, free=_in_order(model, best.free))
    fit = Fit(
        model=_in_words(models, len(names), is_reid),
        sample_size=histories.releases,
        class_probabilities=pd.DataFrame(model.class_probabilities(best.free), data.index, names),
        **described(model, best, starts, c_hat, rng),
    )
    if is_reid and (np.diff(_mean_chances(model, best.free)[1]) > 0).any():
        fit.warnings.append(
            "Residents are not seen most and early migrants least, so the names may not fit."
        )
    return fit


def _in_words(models: Mapping[str, Formula | pd.DataFrame], classes: int, is_reid: bool) -> str:
    words = []
    if classes > 1:
        words.append(f"{classes} classes")
    for name, model in models.items():
        if is_reid and name == "detection":
            words.append("detection by Reid's Table S3")
        elif isinstance(model, Formula):
            words.append(f"{name} {model.text}")
        else:
            words.append(f"{name} by table")
    return ", ".join(words)


def _class_names(classes: int | None, tables: list[pd.DataFrame]) -> list[str]:
    if classes is not None:
        count = classes
    elif tables:
        count = len(tables[0])
    else:
        count = 1
    if not 1 <= count <= _MOST_CLASSES:
        raise FitError(f"classes must be from 1 to {_MOST_CLASSES}, not {count}")
    for table in tables:
        if len(table) != count:
            raise FitError(f"a table of parameters has {len(table)} rows, for {count} classes")
    named = [list(map(str, t.index)) for t in tables if t.index.dtype.kind not in "iu"]
    if named and (len(set(named[0])) < count or named[0] != named[-1]):
        raise FitError("the tables must name each class once, and in the same order")
    return named[0] if named else [str(k + 1) for k in range(count)]


def _table(name: str, table: pd.DataFrame, occasions: int) -> pd.DataFrame:
    """Check a table of labels. One of detection may have an unused column for occasion 1."""
    if name == "detection" and table.shape[1] == occasions:
        table = table.iloc[:, 1:]
    if table.shape[1] != occasions - 1:
        raise FitError(
            f"the {name} table is for {table.shape[1] + 1} occasions, and the data have {occasions}"
        )
    numbers = pd.to_numeric(table.to_numpy().ravel(), errors="coerce")
    if table.isna().any(axis=None) or ((numbers < 0) | (numbers > 1)).any():
        raise FitError(
            f"each cell of the {name} table is a label such as p1, or a fixed value from 0 to 1"
        )
    return table.astype(str)


def _mean_chances(model: Mixture, free: Any) -> list[Any]:
    """Give mean survival and detection by class, over the cells that animals can meet."""
    return [
        chances.mean(axis=(0, 1), where=part.row_of_cell < len(part.rows))
        for part, chances in zip(model.parts, model.chances(free), strict=False)
    ]


def _in_order(model: Mixture, free: Any) -> Any:
    """Reorder the classes so that the first is the most often seen, or else the longest lived.

    Fixed values may forbid a swap.
    """
    order = np.lexsort([-means.round(6) for means in _mean_chances(model, free)])
    *own, shares = model.split(free)
    swapped = []
    for part, values in zip(model.parts, own, strict=True):
        logits = np.append(part.matrix @ values, 0)
        logits[part.row_of_cell] = logits[part.row_of_cell[..., order]]
        swapped.append(part.nearest(logits[:-1]))
    shares = np.append(0, shares)[order]
    ordered = np.concatenate([*swapped, shares[1:] - shares[0]])
    return ordered if abs(model.evaluate(ordered)[0] - model.evaluate(free)[0]) < 1e-6 else free
