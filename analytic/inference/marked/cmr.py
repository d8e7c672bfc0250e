"""Fit survival and detection to encounter histories, with or without latent classes."""

from collections.abc import Sequence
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


def reid_table() -> pd.DataFrame:
    """Table S3 of Reid et al. 2020: which detections are shared, for W1 to W17 and S2."""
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
    """The Cormack-Jolly-Seber model, conditional on first capture. Any state counts as seen.

    Args:
        data: `history` as text, `count` if a row is several animals, and any covariates.
        classes: Latent classes. By default 1, or the rows of a table.
        survival: A formula, by default "~1"; or a table of labels, by class and interval.
        detection: The same, by default "~class" in a mixture; or "reid" for Table S3.
        fixed: Such as "detection[time=7]=1".
        intervals: Between occasions. Survival is for an interval of 1.
        age_classes: The ages at which the classes of the variable `age` begin.
        c_hat: Overdispersion, which widens the intervals and makes AICc QAICc.
        starts: By default 20 for a mixture, and otherwise 3.
        seed: For the starts.
    """
    check_c_hat(c_hat)
    histories = Histories.of(data, intervals)
    is_reid = isinstance(detection, str) and detection == REID
    given = {"survival": survival, "detection": reid_table() if is_reid else detection}
    names = _class_names(classes, [t for t in given.values() if isinstance(t, pd.DataFrame)])
    known = list(dict.fromkeys([*OF_TIME, "class", *histories.covariates]))
    defaults = {"survival": "~1", "detection": "~class" if names[1:] else "~1"}
    models = {
        name: _table(name, model, histories.occasions)
        if isinstance(model, pd.DataFrame)
        else Formula.parse(defaults[name] if model is None else model, known)
        for name, model in given.items()
    }
    fixes = [Fixed.parse(text, list(given), known) for text in fixed]
    used = [
        v for m in models.values() for v in (m.variables if isinstance(m, Formula) else ["class"])
    ]
    used += [variable for fix in fixes for variable in fix.where]
    if names[1:] and "class" not in used:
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
    if (
        impossible := model.log_probabilities(model.start(rng))[model.history_of_row] < NEVER / 1e3
    ).any():
        raise FitError(
            "the fixed values make this history impossible", data.index[impossible.argmax()]
        )
    starts = (20 if names[1:] else 3) if starts is None else starts
    best = maximise(model, starts, rng)
    if symmetric:
        best = replace(best, free=_in_order(model, best.free))
    words = [f"{n} {m.text if isinstance(m, Formula) else 'by table'}" for n, m in models.items()]
    words[1] = "detection by Reid's Table S3" if is_reid else words[1]
    if len(names) > 1:
        words.insert(0, f"{len(names)} classes")
    fit = Fit(
        model=", ".join(words),
        sample_size=histories.releases,
        class_probabilities=pd.DataFrame(model.class_probabilities(best.free), data.index, names),
        **described(model, best, starts, c_hat, rng),
    )
    if is_reid and (np.diff(_mean_chances(model, best.free)[1]) > 0).any():
        fit.warnings.append(
            "Residents are not seen most and early migrants least, so the names may not fit."
        )
    return fit


def _class_names(classes: int | None, tables: list[pd.DataFrame]) -> list[str]:
    count = (len(tables[0]) if tables else 1) if classes is None else classes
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
    """A detection table may have a column for the first occasion, which is never used."""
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
    """Survival and detection by class, over the cells that animals can meet."""
    return [
        chances.mean(axis=(0, 1), where=part.row_of_cell < len(part.rows))
        for part, chances in zip(model.parts, model.chances(free), strict=False)
    ]


def _in_order(model: Mixture, free: Any) -> Any:
    """Class 1 is the most often seen, or else the longest lived. Fixed values may forbid a swap."""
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
