"""This fits the multistate model of the Vega study, in which every male's fate is known.

With detection 1 the likelihood is a product of binomials and multinomials, so each estimate is a
share of those at risk. The steps of a year are hunting, natural death and reproduction.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analytic.inference.errors import FitError
from analytic.inference.marked.fits import Fit, Z
from analytic.inference.marked.histories import as_symbols, counts_of

STATES = ("none", "1-2", "3+")
AGES = {2: "2", 3: "3", 4: "4+"}
SHOT, DIED = 4, 5
_VALID = r"0*(?:4|15?|11(?:5|[123]+[45]?)?)0*"
_MODEL = "known fates: hunting and siring by age and last state, natural death by age"


def lives_by_year(data: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a table of each history's first autumn, and one with a row for each of its later years.

    `first` is the age at which the male first sired, or 0, and `n` the males with that history.
    """
    as_symbols(data)
    counts, texts = np.abs(counts_of(data)), data["history"]
    if (odd := ~texts.str.fullmatch(_VALID).to_numpy(bool)).any():
        raise FitError(
            f"{texts.iloc[odd.argmax()]} is no life in the Vega codes: it must be 4 alone, or run "
            "unbroken from 1 at birth to at most one 4 or 5, with no calves before age 2 and no 4 "
            "before the fourth code",
            data.index[odd.argmax()],
        )
    codes = as_symbols(texts.str.strip("0").to_frame()).astype(np.int8) - ord("0")
    codes = np.pad(codes, ((0, 0), (0, 3)), constant_values=-1)
    sired = (codes == 2) | (codes == 3)
    first = np.where(sired.any(axis=1), sired.argmax(axis=1), 0)
    male, age = np.nonzero(codes[:, 1:] > 0)
    years = {"age": age + 1, "last": codes[male, age], "code": codes[male, age + 1]}
    return (
        pd.DataFrame({"code": codes[:, 0], "first": first, "n": counts}),
        pd.DataFrame(years | {"first": first[male], "n": counts[male]}),
    )


def fit_known_fates(data: pd.DataFrame) -> Fit:
    """Estimate Table A2 of the Vega appendices, from histories in its codes that begin at birth.

    The codes are 1, 2 and 3 for siring none, 1-2 and 3 or more; 4 for shot; and 5 for a natural
    death. A history that ends in 1, 2 or 3 is taken as unfinished. Intervals are Wilson's.
    """
    calves, years = lives_by_year(data)
    counts, first, texts = calves["n"].to_numpy(), calves["first"], data["history"]
    sets = [_shares("hunting", calves, {"": [SHOT]}, age="1"), *_yearly(years)]
    deviance = sum(-2 * _log_likelihood(rows) for rows in sets)
    parameters = sum(len(rows) for rows in sets if rows["at_risk"].any())
    firsts = pd.DataFrame({"code": np.minimum(first, 4), "n": counts})[first > 0]
    ages = _shares("age_at_first_reproduction", firsts, {name: [age] for age, name in AGES.items()})
    sets += [*_by_first_reproduction(years), ages.assign(age=ages["to"], to=None)]
    table = _with_intervals(pd.concat(sets, ignore_index=True))
    empty = int((table["at_risk"] == 0).sum())
    warnings = [f"{empty} rates have no male at risk, and so no estimate."] if empty else []
    cut_short = counts[texts.str.contains("[123]0+$").to_numpy(bool)].sum()
    if cut_short:
        warnings.append(
            f"{cut_short:,.0f} males vanish with no 4 or 5. They count while they are known."
        )
    return Fit(
        _MODEL,
        deviance,
        parameters,
        counts.sum() + years["n"].sum(),
        table,
        pd.DataFrame(),
        warnings,
    )


def _yearly(years: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the rates of hunting, natural death and siring, by age and any last state.

    A 4 comes a year after the calves of the rut that the bull was shot in.
    """
    for age, name in AGES.items():
        for code, state in enumerate(STATES, 1):
            rows = years[(np.minimum(years["age"] - 1, 4) == age) & (years["last"] == code)]
            yield _shares("hunting", rows, {"": [SHOT]}, age=name, state=state)
    spared = years[years["code"] != SHOT]
    for age in range(1, 6):
        rows = spared[np.minimum(spared["age"], 5) == age]
        yield _shares("natural_death", rows, {"": [DIED]}, age="5+" if age == 5 else str(age))
    living = years[years["code"] < SHOT]
    for age, name in AGES.items():
        last_states = STATES[:1] if age == 2 else STATES  # No yearling has sired.
        for code, state in enumerate(last_states, 1):
            rows = living[(np.minimum(living["age"], 4) == age) & (living["last"] == code)]
            yield _shares("siring", rows, {"1-2": [2], "3+": [3]}, age=name, state=state)


def _by_first_reproduction(years: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the rates of siring, by age and by the age of first siring.

    Table A2b is of males that ever sired. A simulation needs all that had not sired at 2.
    """
    living = years[years["code"] < SHOT]
    for label, chosen, ages in (
        ("at 2", living["first"] == 2, (2, 3, 4)),
        ("later", living["first"] > 2, (3, 4)),
        ("later or never", living["first"] != 2, (3, 4)),
    ):
        for age in ages:
            rows = living[chosen & (np.minimum(living["age"], 4) == age)]
            yield _shares(
                "siring_by_first", rows, {"1-2": [2], "3+": [3]}, age=AGES[age], first_sired=label
            )


def _shares(
    parameter: str, rows: pd.DataFrame, fates: dict[str, list[int]], **labels: str
) -> pd.DataFrame:
    events = [rows.loc[rows["code"].isin(codes), "n"].sum() for codes in fates.values()]
    columns = {"parameter": parameter, **labels, "to": [name or None for name in fates]}
    return pd.DataFrame(columns | {"events": events, "at_risk": rows["n"].sum()})


def _log_likelihood(rows: pd.DataFrame) -> float:
    total = rows["at_risk"].iloc[0]
    parts = np.append(rows["events"], total - rows["events"].sum())
    return float(special.xlogy(parts, parts / max(total, 1)).sum())


def _with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    size: Any = table["at_risk"].where(table["at_risk"] > 0)
    share = table["events"] / size
    error = np.sqrt(share * (1 - share) / size)
    centre, reach = share + Z**2 / (2 * size), Z * np.sqrt(error**2 + (Z / (2 * size)) ** 2)
    low, high = (((centre + side * reach) / (1 + Z**2 / size)).clip(0, 1) for side in (-1, 1))
    status = np.select([size.isna(), error == 0], ["no data", "boundary"], "")
    numbers = {
        "estimate": share,
        "se": error.where(error > 0),
        "low": low,
        "high": high,
        "status": status,
    }
    labels = table[["parameter", "age", "state", "first_sired", "to"]].astype(object)
    return labels.assign(**numbers, at_risk=table["at_risk"].astype(int))
