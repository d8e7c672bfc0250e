"""This measures what a long-term study of marked animals would, from every animal at every census.

Young count from their first census, so deaths before that lower their parents' success. The
column `has_chosen` says whether a row's tactic is the animal's own, and not only its birthright.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analytic.inference.errors import FitError
from analytic.inference.lives.shared_years import by_replicate_and_year, standard_error

_ANIMAL = ["replicate", "id"]
NOT_CHOSEN = "no choice seen"
"""This stands for the tactic of an animal that died before a census could show its choice."""
_UNSEEN = np.array([0.005, 0.005, 0.005, 0.02])
"""A cohort counts once no more than these shares are still to come: of its animals, of its years of
life, of its young, and of its young weighted by their parents' age."""
_ENOUGH_ANIMALS, _TAIL = 30, 3000
"""Beyond the last age that so many animals reach, survival is carried on for so many years."""
_HIGHEST_SURVIVAL = 0.999


def lasting(rows: pd.DataFrame, trait: str) -> pd.Series:
    """Give the part of a trait that an animal keeps for life. Of a state, give its value."""
    if _is_a_state(rows, trait):
        return rows[trait]
    return rows[f"{trait}_breeding_value"] + rows.get(f"{trait}_permanent_effect", 0.0)


def _is_a_state(rows: pd.DataFrame, name: str) -> bool:
    return f"{name}_breeding_value" not in rows


def first_seen(rows: pd.DataFrame) -> pd.DataFrame:
    """Give each animal's first row."""
    return rows.sort_values("year", kind="stable").drop_duplicates(_ANIMAL)


def young_by_parent(rows: pd.DataFrame, *, with_fathers: bool = True) -> pd.DataFrame:
    """Give a row for each young and parent, with the parent's `id` and the young's first year."""
    young = first_seen(rows).query("year > 0")
    roles = ["mother", "father"] if with_fathers else ["mother"]
    parts = [young[["replicate", "year", role]].rename(columns={role: "id"}) for role in roles]
    return pd.concat(parts).dropna().astype("int64")


def whole_lives(rows: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    """Give a row for each animal of the cohorts that have all but died out.

    Taking only the dead of later cohorts would favour short lives. With one sex, `young` counts
    those that she bore, and `young_in_both_roles` adds those that she fathered.
    """
    spans = rows.groupby(_ANIMAL).agg(
        born=("year", "min"), last=("year", "max"), lifespan=("age", "max")
    )
    lives = (
        first_seen(rows).set_index(_ANIMAL).join(spans).query("born > 0").dropna(subset="mother")
    )
    lives = lives[lives["born"] <= rows["year"].max() - _years_to_follow(rows, lives)]
    parents = young_by_parent(rows).groupby(_ANIMAL).size()
    bore = young_by_parent(rows, with_fathers=False).groupby(_ANIMAL).size()
    table = lives[["born", "lifespan", "sex"]].assign(
        young_in_both_roles=parents.reindex(lives.index, fill_value=0)
    )
    if rows["sex"].nunique() > 1:
        table["young"] = table["young_in_both_roles"]
    else:
        table["young"] = bore.reindex(lives.index, fill_value=0)
    chosen = rows[rows["has_chosen"]].astype({"tactic": str})
    kept = chosen.groupby([*_ANIMAL, "tactic"])["year"].agg(["size", "max"])
    usual = (
        kept.sort_values(["size", "max"]).reset_index("tactic").groupby(_ANIMAL)["tactic"].last()
    )
    first_tactic = first_seen(chosen).set_index(_ANIMAL)["tactic"]
    table = table.assign(
        tactic=usual.reindex(lives.index, fill_value=NOT_CHOSEN),
        first_tactic=first_tactic.reindex(lives.index, fill_value=NOT_CHOSEN),
        **{trait: lasting(lives, trait) for trait in traits},
        first_census_tactic=lives["tactic"],
    )
    return table.reset_index()


def _years_to_follow(rows: pd.DataFrame, lives: pd.DataFrame) -> int:
    """Find how long a cohort must be followed, from a life table of all the cohorts.

    That few are left is not enough: where most die young, those few have all the offspring.
    """
    end = rows["year"].max()
    young = young_by_parent(rows).join(lives[["born"]], on=_ANIMAL, how="inner")
    followed, reached = (
        np.bincount(years, minlength=end + 1)[::-1].cumsum()[::-1]
        for years in (end - lives["born"], lives["last"] - lives["born"])
    )
    bore = np.bincount(young["year"] - young["born"], minlength=end + 1)
    if not bore.any():
        raise FitError(
            f"in {end} years no animal that was born in the run has bred: run more years"
        )
    alive, births = (x / np.maximum(followed, 1) for x in (reached, bore))
    is_known = (reached[:-1] >= min(_ENOUGH_ANIMALS, reached[0])) & (followed[1:] > 0)
    known = np.flatnonzero(is_known)[-1]
    older = slice(known // 2, known + 1)
    survival = min(alive[1:][older].sum() / alive[older].sum(), _HIGHEST_SURVIVAL)
    fertility = births[1:][older].sum() / alive[older].sum()
    tail = alive[known + 1] * survival ** np.arange(_TAIL)
    alive = np.concatenate([alive[: known + 1], tail, [0]])
    births = np.append(births[: known + 2], max(fertility, births[known + 1] / alive[known]) * tail)
    to_come = np.cumsum(np.array([alive, births, births * np.arange(births.size)])[:, ::-1], axis=1)
    shares = (to_come / np.maximum(to_come[:, -1:], 1e-300))[:, ::-1]
    unseen = np.vstack([alive[:-1], shares[:, 1:]])
    needed = int(np.argmax(np.append((unseen <= _UNSEEN[:, None]).all(axis=0), True)))
    if needed > end - lives["born"].min():
        raise FitError(
            f"in {end} years no cohort has lived out its life, which takes about {needed:,} years "
            f"or more: run more years, such as {2 * needed:,}"
        )
    return needed


def by_group(rows: pd.DataFrame, lives: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    """Give mean lifespan and lifetime success: of all, by sex, by tactic and by trait quarter.

    A standard error is never less than that of independent animals, which is better known.
    """
    groups = {"all": pd.Series("all", lives.index), "sex": lives["sex"]}
    groups |= {"first tactic": lives["first_tactic"], "usual tactic": lives["tactic"]}
    quarters = ["lowest quarter", "second quarter", "third quarter", "highest quarter"]
    for trait in traits:
        if lives[trait].nunique() > 3:
            groups[trait] = pd.qcut(lives[trait].rank(method="first"), 4, quarters)
        elif _is_a_state(rows, trait):
            groups[trait] = lives[trait].map("{:g}".format)
    years = _years_of_life(rows, lives)
    found = []
    for name, labels in groups.items():
        if name != "all" and labels.nunique() < 2:
            continue
        for group, own in lives.groupby(labels, observed=True):
            lived = years[years["life"].isin(own.index)]
            row = {"by": name, "group": str(group), "animals": len(own)}
            for column in ("lifespan", "young"):
                error = np.fmax(_error_of_sum(lived, column), own[column].sem())
                row |= {column: own[column].mean(), f"{column}_se": error}
            found.append(row)
    return pd.DataFrame(found)


def _years_of_life(rows: pd.DataFrame, lives: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each life and each year that it began, with what was still to come of it."""
    years = rows[[*_ANIMAL, "year"]].merge(lives[[*_ANIMAL, "born"]].reset_index(names="life"))
    years = years.sort_values(["life", "year"], ignore_index=True)
    years["age"] = years["year"] - years["born"]
    years["lifespan"] = years.groupby("life")["year"].transform("max") - years["year"]
    parents = young_by_parent(rows, with_fathers=rows["sex"].nunique() > 1)
    had = parents.groupby([*_ANIMAL, "year"]).size().rename("had")
    so_far = years.join(had, on=[*_ANIMAL, "year"])["had"].fillna(0).groupby(years["life"]).cumsum()
    years["young"] = lives["young"].to_numpy()[years["life"]] - so_far
    return years


def _error_of_sum(years: pd.DataFrame, column: str) -> float:
    """Give the standard error of a mean over lives, by what each calendar year did to it.

    A year's part is what an animal gained in it, plus the change in what one of its age can expect.
    """
    expected = years.groupby("age")[column].transform("mean")
    unexpected = years[column] - expected
    parts = unexpected - unexpected.groupby(years["life"]).shift(-1, fill_value=0)
    return _shared_error(years, parts / years["life"].nunique(), expected + 1e-9)


def _shared_error(rows: pd.DataFrame, errors: Any, weights: Any) -> float:
    sums = (by_replicate_and_year(rows["replicate"], rows["year"], x) for x in (errors, weights))
    return standard_error(*sums)


def _regression(x: Any, y: Any) -> tuple[Any, Any]:
    """Give the slopes through the origin, and each row's part in their errors."""
    inverse = np.linalg.pinv(x.T @ x)
    slopes = inverse @ x.T @ y
    return slopes, (x * (y - x @ slopes)[:, None]) @ inverse


def selection_gradients(rows: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    """Regress relative fitness on the traits' lasting parts, by year and within age and sex.

    Fitness is survival to the next census, plus half of each young there. Slopes are per unit.
    Replicates have weather of their own, so an error is at least as large as they show it to be.
    """
    varied = [trait for trait in traits if lasting(rows, trait).std() > 0]
    keys = [*_ANIMAL, "year"]
    start = rows[rows["year"] < rows["year"].max()]
    places = pd.MultiIndex.from_frame(start[keys].assign(year=start["year"] + 1))
    young = young_by_parent(rows).groupby(keys).size().reindex(places, fill_value=0).to_numpy()
    table = pd.DataFrame({trait: lasting(start, trait) for trait in varied}, start.index)
    table[":fitness"] = places.isin(pd.MultiIndex.from_frame(rows[keys])) + young / 2
    table[":fitness"] /= (
        table[":fitness"].groupby([start["replicate"], start["year"]]).transform("mean")
    )
    table -= table.groupby(
        [start[n] for n in ("replicate", "year", "age", "sex")], observed=True
    ).transform("mean")
    found = []
    for year, part in table.dropna().groupby(start["year"] + 1):
        slopes, parts = _regression(part[varied].to_numpy(float), part[":fitness"].to_numpy())
        totals = pd.DataFrame(parts).groupby(start.loc[part.index, "replicate"].to_numpy()).sum()
        for k, trait in enumerate(varied):
            error = np.linalg.norm(parts[:, k])
            if len(totals) > 1:
                error = max(error, totals[k].std() * len(totals) ** 0.5)
            found.append((year, trait, slopes[k], error))
    return pd.DataFrame(found, columns=["year", "trait", "gradient", "se"])


def resemblance(rows: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    """Give realised heritability, as the slope of young on mid-parent, and repeatability."""
    first = first_seen(rows).set_index(_ANIMAL)
    found = []
    young = first.dropna(subset=["mother", "father"]).reset_index()
    pairs = _consecutive(rows, [*traits, "age"])
    for trait in traits:
        peers, at_first = [pairs["replicate"], pairs["year"]], first[trait]
        if _is_a_state(rows, trait):  # It changes with age, so only those of one age are compared.
            peers.append(pairs["age"])
            at_first = at_first.where(first["mother"].notna() & (first["year"] > 0))
        parents = [
            at_first.reindex(
                pd.MultiIndex.from_frame(young[["replicate", role]].astype("int64"))
            ).to_numpy()
            for role in ("mother", "father")
        ]
        values = pd.DataFrame({"parents": np.mean(parents, axis=0), "young": young[trait]}).dropna()
        values -= values.groupby([young["replicate"], young["year"]]).transform("mean")
        slope, parts = _regression(
            values[["parents"]].to_numpy(float), values["young"].to_numpy(float)
        )
        error = _shared_error(young.loc[values.index], parts[:, 0], values["parents"] ** 2)
        error = np.fmax(error, np.linalg.norm(parts))
        both = pairs[[trait, f"{trait}:next"]]
        both = both - both.groupby(peers).transform("mean")
        found.append((trait, slope[0], error, both.corr().iloc[0, 1]))
    return pd.DataFrame(found, columns=["trait", "heritability", "se", "repeatability"])


def _consecutive(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    now = rows[[*_ANIMAL, "year", *names]]
    return now.merge(
        now.assign(year=now["year"] - 1), on=[*_ANIMAL, "year"], suffixes=("", ":next")
    )


def switching(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, float]]:
    """Count the animals that have chosen by their tactics at two censuses running.

    Their repeatability is Cohen's kappa. It takes chance to be the agreement of two different
    animals of one year, age and sex, since all of those may take a tactic together.
    """
    pairs = _consecutive(rows[rows["has_chosen"]], ["tactic", "age", "sex"])
    pairs = pairs.astype({"tactic": str, "tactic:next": str})
    table = (
        pairs.groupby(["tactic", "tactic:next"])
        .size()
        .reset_index()
        .set_axis(["from", "to", "animals"], axis=1)
    )
    table["share"] = table["animals"] / table.groupby("from")["animals"].transform("sum")
    is_same = pairs["tactic"] == pairs["tactic:next"]
    peers = ["replicate", "year", "age", "sex"]
    later = pairs.groupby([*peers, "tactic:next"], observed=True).size().rename("alike")
    alike = pairs.join(later, on=[*peers, "tactic"])["alike"].fillna(0)
    others = pairs.groupby(peers, observed=True)["id"].transform("size") - 1
    same = is_same[others > 0].mean()
    chance = ((alike - is_same) / others)[others > 0].mean()
    return table, {
        "switching": 1 - is_same.mean(),
        "tactic_repeatability": (same - chance) / (1 - chance) if chance < 1 else np.nan,
    }


def effective_size(rows: pd.DataFrame, lives: pd.DataFrame) -> dict[str, float]:
    """Apply Hill's (1972) formula to a cohort's size and its variance in lifetime success.

    That variance is scaled to a mean of two young, as in a steady population.
    """
    births = first_seen(rows).assign(born=lambda r: r["year"] - r["age"])[[*_ANIMAL, "born"]]
    parents = young_by_parent(rows).merge(births).merge(lives[_ANIMAL])
    young = lives["young_in_both_roles"]
    time = float((parents["year"] - parents["born"]).mean())
    cohort = len(lives) / len(lives[["replicate", "born"]].drop_duplicates())
    variance = 2 + 4 * (young.var() - young.mean()) / young.mean() ** 2 if young.any() else np.nan
    return {"generation_time": time, "effective_size": (4 * cohort - 2) * time / (variance + 2)}


def share_from_luck(lives: pd.DataFrame, traits: Sequence[str]) -> dict[str, float]:
    """Give the variance of lifetime success, and its shares from lasting differences and chance.

    The share due to what an animal was born with is the adjusted R squared of a regression on sex,
    the tactic at its first census, and a cubic in each trait and in each state at that census.
    """
    sexes = pd.get_dummies(lives["sex"].astype(str), dtype=float).to_numpy()
    columns = [pd.get_dummies(lives["first_census_tactic"].astype(str), dtype=float).to_numpy()]
    scores = [(lives[t] - lives[t].mean()).to_numpy(float) / (lives[t].std() or 1) for t in traits]
    columns += [np.vander(z, 4)[:, :-1] for z in scores]
    columns += [(a * b)[:, None] for k, a in enumerate(scores) for b in scores[:k]]
    design = np.hstack([np.hstack(columns) * sex[:, None] for sex in sexes.T])
    young = lives["young"].to_numpy(float)
    slopes, _, rank, _ = np.linalg.lstsq(design, young)
    unexplained = ((young - design @ slopes) ** 2).sum() / max(young.size - rank, 1)
    variance = young.var(ddof=1)
    share = float(np.clip(1 - unexplained / variance, 0, 1)) if variance else np.nan
    return {
        "variance_of_success": float(variance),
        "share_from_lasting_differences": share,
        "share_from_luck": 1 - share,
    }
