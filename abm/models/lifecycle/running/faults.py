"""Say which formula gave a result that is out of bounds, and from which values."""

import numpy as np

from abm.models.lifecycle.compiling.builder import Watch
from abm.models.lifecycle.compiling.expressions import Expression
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.layout import Herd, Work
from abm.models.lifecycle.variables.reading import names_read
from abm.text import first_few

_LONGEST_SHOWN = 200


def explain_fault(
    watches: dict[int, Watch], cycle: LifeCycle, storage: Storage, herd: Herd, work: Work
) -> str:
    """Describe the fault that `kernels/formulas.py` has just noted in the cursor."""
    classes = cycle.classes
    checked, season, rows = watches[int(herd.cursor[layout.FAULT])]
    at, over = int(herd.cursor[layout.FAULT_AT]), herd.cursor[layout.FAULT_OVER]
    if over == op.EACH_RANGE:
        place, whom = at, f"the range {classes.ranges[at]}"
    else:
        cell = at if over == op.EACH_CELL else int(herd.whole[layout.CELL, at])
        age, sex, labels, tactic = np.unravel_index(cell, (classes.oldest + 1, *classes.shape[1:]))
        place = int(classes.where[season, tactic])
        names = [list(classes.ages)[classes.class_of_age[age]], classes.sexes[sex]]
        names += [classes.labels[name][own[labels]] for name, own in classes.label_in_set.items()]
        names += [classes.tactics[tactic], f"on {classes.ranges[place]}"]
        whom = f"an animal ({', '.join(names)})"

    def value_of(part: Expression) -> float:
        row = work.targets[at - herd.cursor[layout.FIRST_NEW]] if part.is_mothers else at
        if part.operation == op.STATE:
            return float(herd.states[storage.states[part.row], row])
        if part.operation == op.REAL:
            return float(herd.real[storage.real[part.row], row])
        if part.operation == op.CONDITION:
            return float(herd.conditions[storage.conditions[part.row], place])
        if part.operation == op.SUM:
            return float(work.sums[rows[part], place])
        if part.operation == op.TRUE_AGE:
            return float(herd.whole[layout.AGE, row])
        return float(herd.cursor[layout.YEAR] + 1)

    parts = [part for part in checked.parts(within_sums=False) if part.shown_as]
    values = dict.fromkeys(f"{part.shown_as} = {value_of(part):.6g}" for part in parts)
    assert checked.check is not None
    key, text, bounds, *_ = checked.check
    for name in names_read(text or None, cycle.variables):
        if isinstance(number := cycle.variables.named.get(name), float):
            values[f"{name} = {number:.6g}"] = None
    text = " ".join(text.split())
    if len(text) > _LONGEST_SHOWN:
        text = f"{text[:_LONGEST_SHOWN]}..."
    formula = f'{key} = "{text}"' if text else key
    words = f"{formula} gave {work.draws[0]:.6g} for {whom}, and must give {bounds.words}"
    if values:
        words += f". It read {first_few(list(values), 12, 'more values')}"
    if np.isnan(work.draws[0]) and any(
        op.NORMAL <= x.operation <= op.BINOMIAL for x in checked.parts()
    ):
        words += (
            ". A draw gives nan if its sd, shape, n or chance is impossible, or if the mean of a "
            "gamma or a poisson is below 0"
        )
    return words
