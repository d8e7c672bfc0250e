"""Set a number that a paper prints beside ours, and turn the two into a verdict."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike

from analytic.convergence.verdicts import Check, Estimate

_BOUNDS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Verdict(StrEnum):
    """A verdict says how our number compares with a paper's. Only `FAILED` fails the command."""

    REPRODUCED = "reproduced"
    EQUATIONS = "agrees with the equations"
    CALIBRATED = "calibrated"
    NOT_TESTED = "not tested"
    DIFFERS = "differs"
    UNPUBLISHED = "needs unpublished data"
    NOT_COMPUTED = "not computed"
    FAILED = "FAILED"


class Ours(NamedTuple):
    """This holds a number that was computed in this run, with its standard error."""

    value: float
    standard_error: float = 0.0
    degrees_of_freedom: float = math.inf

    @classmethod
    def mean(cls, by_replicate: ArrayLike) -> Self:
        """Take the mean of one value from each independent replicate."""
        found = Estimate.of_mean("", 0, by_replicate, 0)
        return cls(found.observed, found.standard_error, found.degrees_of_freedom)


def rounding(printed: str) -> float:
    """Give half a unit of the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def reach(printed: str, low: str, high: str, ours: float) -> float:
    """Give the distance from a printed estimate to the end of its interval on our side.

    The rounding of that end is added.
    """
    end = high if ours > float(printed) else low
    return abs(float(end) - float(printed)) + rounding(end)


@dataclass(frozen=True)
class Claim:
    """A claim holds what a paper says and what we measured.

    Of several estimates, the worst is shown.
    """

    place: str
    quantity: str
    printed: str
    """This is a number, or a bound such as "< 1". It is empty where the paper has only a curve."""
    estimates: Sequence[Estimate] = ()
    intent: Verdict = Verdict.REPRODUCED
    note: str = ""
    no_effect: float = 0.0
    """This is what the number would be if the paper had found nothing."""

    @classmethod
    def of(
        cls,
        place: str,
        quantity: str,
        printed: str,
        ours: Ours | float,
        intent: Verdict = Verdict.REPRODUCED,
        note: str = "",
        allowed: float | None = None,
        no_effect: float = 0.0,
    ) -> Self:
        """Make a claim about one printed number.

        `allowed` is the tolerance before our own error. By default it is the print's rounding.
        """
        relation, _, number = printed.rpartition(" ")
        if allowed is None:
            allowed = 0.0 if relation else rounding(number)
        value, error, freedom = ours if isinstance(ours, Ours) else Ours(ours)
        estimate = Estimate("", float(number), float(value), float(error), freedom, allowed)
        return cls(place, quantity, printed, [estimate], intent, note, no_effect)

    @classmethod
    def curve(cls, place: str, quantity: str, points: Iterable[Estimate]) -> Self:
        """Compare agents with the paper's equations, where it prints a figure and no number."""
        return cls(place, quantity, "", list(points), Verdict.EQUATIONS)


@dataclass(frozen=True)
class Row:
    """A row of the table holds a claim with its verdict."""

    paper: str
    place: str
    quantity: str
    printed: str
    verdict: Verdict
    note: str
    theory: float | None = None
    ours: float | None = None
    standard_error: float | None = None
    tolerance: float | None = None

    def record(self) -> dict[str, Any]:
        """Give the row for CSV and JSON, in which a printed bound is a relation and a number."""
        relation, _, number = self.printed.rpartition(" ")
        numbers = {"printed": float(number) if number else None} | {
            name: getattr(self, name) for name in ("theory", "ours", "standard_error", "tolerance")
        }
        finite = {
            name: value if value is not None and math.isfinite(value) else None
            for name, value in numbers.items()
        }
        return {
            "paper": self.paper,
            "place": self.place,
            "quantity": self.quantity,
            "bound": relation or None,
            **finite,
            "verdict": self.verdict.value,
            "note": self.note,
        }

    def numbers(self) -> list[str]:
        """Give the printed number, ours and the tolerance, as they are shown."""
        return [
            self.printed if self.theory is None else f"({self.theory:.4g})",
            "" if self.ours is None else f"{self.ours:z.4g}",
            "" if self.tolerance is None else f"{float(f'{self.tolerance:.2g}'):g}",
        ]


def judge(paper: str, claim: Claim, estimates_in_all: int) -> Row:
    """Give a claim its verdict.

    Tolerances are those of `partmig validate`. A bound must hold as it stands.
    """
    row = Row(paper, claim.place, claim.quantity, claim.printed, claim.intent, claim.note)
    if claim.intent in (Verdict.UNPUBLISHED, Verdict.NOT_COMPUTED):
        return replace(row, ours=claim.estimates[0].observed if claim.estimates else None)
    checks = [
        (Check.judge("", estimate, estimates_in_all), estimate.name) for estimate in claim.estimates
    ]
    check, point = max(checks, key=lambda pair: _badness(pair[0]))
    row = replace(row, ours=check.observed, standard_error=check.standard_error)
    if holds := _BOUNDS.get(claim.printed.partition(" ")[0]):
        agrees = holds(check.observed, check.expected)
    else:
        agrees = bool(check.passed)
        row = replace(row, tolerance=check.tolerance)
    if not claim.printed:
        worst = f"The worst of {len(checks)} points: {point}."
        row = replace(row, theory=check.expected, note=f"{claim.note} {worst}".strip())
    if claim.intent == Verdict.DIFFERS and math.isfinite(check.observed):
        if not agrees:
            return row
        row = replace(row, verdict=Verdict.REPRODUCED, note="")
    if not agrees:
        return replace(row, verdict=Verdict.FAILED)
    gaps = [(abs(each.expected - claim.no_effect), each.tolerance) for each, _ in checks]
    if not holds and any(gap for gap, _ in gaps) and all(gap <= most for gap, most in gaps):
        why = f"The tolerance would also pass {claim.no_effect:.3g}, which is no effect."
        return replace(row, verdict=Verdict.NOT_TESTED, note=f"{why} {row.note}".strip())
    return row


def _badness(check: Check) -> tuple[bool, float]:
    gap = abs(check.observed - check.expected)
    return not check.passed, gap / check.tolerance if check.tolerance else 0.0
