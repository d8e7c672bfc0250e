"""This reads formulas in RMark's manner, and fixed values. Nothing that a user types is run."""

import difflib
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import formulaic
import numpy as np
import pandas as pd

from analytic.inference.errors import FitError

MOST_COEFFICIENTS = 400
_LONGEST, _MOST_PRODUCTS = 300, 8
_NAME = r"[^\W\d]\w*"
_ALIASES = {"mixture": "class", "stratum": "state", "tostratum": "to", "t": "time"}


@dataclass(frozen=True)
class Formula:
    """A formula is made of names, 0 and 1, joined by + - * : / and brackets."""

    text: str
    variables: list[str]
    _masked: str
    """This has v0, v1... for the names, so that the library sees nothing that it could evaluate."""

    @classmethod
    def parse(cls, text: str, known: Collection[str]) -> Self:
        """Read a formula, which may use only the `known` names."""
        body = text.strip().removeprefix("~").strip()
        if body == ".":
            body = "1"
        plain = re.fullmatch(rf"(?:{_NAME}\b|[01]\b|[-+*:/() ])+", body[:_LONGEST])
        if not plain or re.search(r"[\w)]\s*\(|\*\s*\*", body):
            raise FitError(
                f"the formula {text[:60]!r} may hold only names, 0, 1, brackets and + - * : /; "
                "for a function of a covariate, add a column"
            )
        if len(body) > _LONGEST or len(re.findall("[*:/]", body)) > _MOST_PRODUCTS:
            raise FitError(f"the formula {text[:60]!r} is too long")
        names = {word: resolve(word, known) for word in re.findall(_NAME, body)}
        variables = list(dict.fromkeys(names.values()))
        masked = re.sub(_NAME, lambda word: f"v{variables.index(names[word[0]])}", body)
        try:
            formulaic.Formula(masked)
        except (formulaic.errors.FormulaicError, ValueError, LookupError, AttributeError):
            raise FitError(f"the formula {text!r} is not well formed") from None
        return cls(f"~{body}", variables, masked)

    def matrix(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give the design matrix. Numeric columns are slopes, and all others are factors."""
        data = rows[self.variables].set_axis([f"v{i}" for i in range(len(self.variables))], axis=1)
        formula: Any = formulaic.Formula(self._masked)
        levels = {
            name: 1 if data[name].dtype.kind in "iuf" else data[name].nunique() for name in data
        }
        size = max(
            (math.prod(levels.get(f.expr, 1) for f in term.factors) for term in formula), default=0
        )
        if size > 4 * MOST_COEFFICIENTS or size * len(rows) > 10**8:
            raise FitError(
                f"{self.text} has {size:,} coefficients for {len(rows):,} values: too many"
            )
        if not size:
            raise FitError(f"{self.text} has no terms")
        matrix = formula.get_model_matrix(data.assign(one=1), context={}, output="numpy")
        names = []
        for masked in matrix.model_spec.column_names:
            name = re.sub(r"(?:^|(?<=:))v(\d+)", lambda v: self.variables[int(v[1])], masked)
            names.append(name.replace("[T.", "["))
        return pd.DataFrame(np.asarray(matrix, float), columns=names)


@dataclass(frozen=True)
class Fixed:
    """A fixed value is written as `detection[time=7,class=2]=0`, or `survival=1`."""

    text: str
    parameter: str
    where: dict[str, str]
    value: float

    @classmethod
    def parse(cls, text: str, parameters: Collection[str], known: Collection[str]) -> Self:
        """Read a fixed value, which may select by the `known` variables."""
        found = re.fullmatch(r"\s*(\w+)\s*(?:\[([^\]]*)\])?\s*=\s*([^=\]]+)", text)
        pairs = [part.split("=") for part in found[2].split(",")] if found and found[2] else []
        value = float(pd.to_numeric(found[3], errors="coerce")) if found else math.nan
        if not found or not 0 <= value <= 1 or any(len(pair) != 2 for pair in pairs):
            raise FitError(f"a fixed value is written as detection[time=3]=0, not {text!r}")
        if found[1] not in parameters:
            raise FitError(f"{text}: the parameters are {', '.join(parameters)}")
        where = {resolve(name.strip(), known): level.strip() for name, level in pairs}
        if len(where) < len(pairs):
            raise FitError(f"{text}: fix each value by itself")
        return cls(text, found[1], where, value)

    def selects(self, rows: pd.DataFrame) -> Any:
        """Mark the rows that this value fixes."""
        chosen = np.ones(len(rows), bool)
        for name, level in self.where.items():
            if rows[name].dtype.kind in "iuf":
                chosen &= rows[name] == pd.to_numeric(level, errors="coerce")
            else:
                chosen &= rows[name].astype(str) == level
        if not chosen.any():
            raise FitError(f"{self.text} fixes nothing: there is no such {self.parameter}")
        return np.asarray(chosen)


def resolve(word: str, known: Collection[str]) -> str:
    """Find the variable that a word means: as typed, in lower case, or by RMark's name for it."""
    for name in (word, word.casefold(), _ALIASES.get(word)):
        if name in known:
            return str(name)
    near = "".join(
        f"did you mean {name}? " for name in difflib.get_close_matches(word, known, 1, 0.75)
    )
    raise FitError(f"there is no variable {word!r}; {near}There are {', '.join(known)}")
