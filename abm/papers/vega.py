"""Estimate Table A2 of the Vega appendices again, from the lives of simulated bulls."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from abm.papers.claims import Claim, Ours, Verdict, reach
from abm.papers.drawing import draw_recovery
from abm.papers.parts import Lab, Part
from abm.report.pages import shown_figures
from analytic.inference.marked.constrained_fates import rank_known_fates
from analytic.inference.marked.fits import Z
from analytic.inference.marked.known_fates import STATES, fit_known_fates

_YEARS = 60
"""Under one male in a million is still alive by then."""
_HUNTING = {"2": (0.52, 0.31, 0.22), "3": (0.49, 0.40, 0.33), "4+": (0.57, 0.24, 0.13)}
_SIRING = {
    ("3", "1-2"): (0.19, 0.28, 0.35),
    ("3", "3+"): (0.10, 0.38, 0.57),
    ("4+", "1-2"): (0.32, 0.35, 0.37),
    ("4+", "3+"): (0.17, 0.47, 0.61),
}
"""`_HUNTING` and `_SIRING` are by age class, and then by the state before."""
_NATURAL_DEATH = {"1": 0.06, "2": 0.0, "3": 0.02, "4": 0.0, "5+": 0.01}
_SIRING_AT_2 = {"1-2": 0.61, "3+": 0.39}
_BY_FIRST_SIRING = {
    ("at 2", "3", "1-2"): ("0.27", "0.10", "0.53"),
    ("at 2", "3", "3+"): ("0.53", "0.29", "0.76"),
    ("at 2", "4+", "1-2"): ("0.31", "0.17", "0.50"),
    ("at 2", "4+", "3+"): ("0.66", "0.47", "0.80"),
    ("later", "3", "1-2"): ("0.46", "0.27", "0.65"),
    ("later", "3", "3+"): ("0.08", "0.02", "0.28"),
    ("later", "4+", "1-2"): ("0.37", "0.27", "0.49"),
    ("later", "4+", "3+"): ("0.46", "0.35", "0.58"),
}
"""This is Table A2b, with its 95% intervals."""
_FIRSTS = "at 2", "later"
_ERRORS = {"3": (0.13, 0.06), "4+": (0.09, 0.06)}
"""These are Table A2b's standard errors for siring 3 or more, by age and first siring."""
_BEST = {"all males": ("21", "1259.558"), "sires": ("18", "483.817")}
"""Table A1 gives this number of parameters and this AICc for each best model."""


def bulls(lab: Lab) -> Part:
    """Estimate the rates from one cohort of simulated males.

    It is followed until all are dead, so that no life is cut short.
    """
    only_one = [{"key": "males.born", "year": 1, "value": 0}]
    born = 100_000 if lab.quick else 500_000
    _, pieces = lab.run("vega", {"males.born": born, "years": _YEARS, "schedule": only_one})
    lives = pieces.frame("lives")["history"].astype(str).value_counts().reset_index()
    rates = fit_known_fates(lives).estimates
    claims = [*_inputs(rates), *_predictions(rates)]
    figure = _figure(claims, born)
    claims += [*_contrasts(rates), *_rankings(lives)]
    return Part("The Vega appendices", claims, shown_figures([figure]))


def _share(rates: pd.DataFrame, parameter: str, **labels: str) -> tuple[float, int]:
    """Give the share of the males at risk that met any matching fate, and the number at risk."""
    chosen = {"parameter": parameter, **labels}
    rows = rates[(rates[list(chosen)] == pd.Series(chosen)).all(axis=1)]
    return float(rows["estimate"].sum(skipna=False)), max(int(rows["at_risk"].iloc[0]), 1)


def _inputs(rates: pd.DataFrame) -> Iterator[Claim]:
    """Check that the rates which the model was given come back.

    It has these numbers exactly as printed, so their rounding is not allowed for.
    """

    def claim(place: str, quantity: str, printed: float, parameter: str, **labels: str) -> Claim:
        share, males = _share(rates, parameter, **labels)
        ours = Ours(share, math.sqrt(printed * (1 - printed) / males))
        note = "An input, given back."
        return Claim.of(place, quantity, f"{printed:.2f}", ours, Verdict.CALIBRATED, note, 0.0)

    yield claim("Table A2a", "shot at age 1", 0.45, "hunting", age="1")
    for age, chances in _HUNTING.items():
        for state, chance in zip(STATES, chances, strict=True):
            quantity = f"shot at age {age}, having sired {state}"
            yield claim("Table A2a", quantity, chance, "hunting", age=age, state=state)
    yield claim("Table A2a", "sires any at age 2", 0.09, "siring", age="2")
    for (age, to), chances in _SIRING.items():
        for state, chance in zip(STATES, chances, strict=True):
            quantity = f"sires {to} at age {age}, having sired {state}"
            yield claim("Table A2a", quantity, chance, "siring", age=age, state=state, to=to)
    for age, chance in _NATURAL_DEATH.items():
        yield claim("Table A2", f"natural death at age {age}", chance, "natural_death", age=age)
    for to, chance in _SIRING_AT_2.items():
        labels = {"age": "2", "first_sired": "at 2", "to": to}
        quantity = f"sires {to} at age 2, first siring at 2"
        yield claim("Table A2b", quantity, chance, "siring_by_first", **labels)


def _predictions(rates: pd.DataFrame) -> Iterator[Claim]:
    for (first, age, to), (printed, low, high) in _BY_FIRST_SIRING.items():
        share, males = _share(rates, "siring_by_first", first_sired=first, age=age, to=to)
        yield Claim.of(
            "Table A2b",
            f"sires {to} at age {age}, first siring {first}",
            printed,
            Ours(share, math.sqrt(share * (1 - share) / males)),
            note=f"Predicted from Table A2a. The printed interval is wide: {low} to {high}.",
            allowed=reach(printed, low, high, share),
            no_effect=sum(float(_BY_FIRST_SIRING[each, age, to][0]) for each in _FIRSTS) / 2,
        )


def _contrasts(rates: pd.DataFrame) -> Iterator[Claim]:
    """Check the claim that bulls which first sire at 2 go on to sire many calves more often."""
    for age, errors in _ERRORS.items():
        early, late = (float(_BY_FIRST_SIRING[first, age, "3+"][0]) for first in _FIRSTS)
        ours = [
            _share(rates, "siring_by_first", first_sired=first, age=age, to="3+")
            for first in _FIRSTS
        ]
        gap = ours[0][0] - ours[1][0]
        error = math.sqrt(sum(share * (1 - share) / males for share, males in ours))
        yield Claim.of(
            "Table A2b",
            f"sires 3+ at age {age}: first siring at 2, less later",
            f"{early - late:.2f}",
            Ours(gap, error),
            note=f"Ours is {gap / (early - late):.0%} of the print. It comes from Table A2a, in "
            "which a bull's past counts only through his last year.",
            allowed=Z * math.hypot(*errors),
        )


def _rankings(lives: pd.DataFrame) -> Iterator[Claim]:
    """Fit the study's best models to the simulated males, and check their numbers of parameters."""
    ranked = rank_known_fates(lives).query("published")
    for (males, (count, aicc)), ours in zip(_BEST.items(), ranked["parameters"], strict=True):
        note = "The model as the text describes it."
        yield Claim.of(
            "Table A1", f"parameters of the best model of {males}", count, ours, note=note
        )
        note = "It needs the histories of the real bulls, as does the order of the models."
        quantity = f"AICc of the best model of {males}"
        yield Claim("Table A1", quantity, aicc, (), Verdict.UNPUBLISHED, note)


def _figure(claims: list[Claim], born: int) -> tuple[Figure, str]:
    caption = (
        f"Estimated from the histories of {born:,} simulated males. Table A2a is what they were "
        "given. Table A2b from age 3 was not, though the study took both from the same bulls."
    )
    return draw_recovery("Table A2: hunting, siring and death", "Probability", claims), caption
