"""Random `lifecycle` scenarios, which use every kind of table and event that the theory follows."""

import numpy as np
import pandas as pd


def invented(seed, animals=40_000, years=6):
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    def maybe(chance=0.5):
        return rng.random() < chance

    def between(low, high):
        return round(rng.uniform(low, high), 3)

    seasons = [f"s{k}" for k in range(rng.integers(1, 4))]
    ranges = [f"r{k}" for k in range(rng.integers(1, 4))]
    tactics = [f"t{k}" for k in range(rng.integers(1, 4))]
    sexes = ["female", "male"][: rng.integers(1, 3)]
    ages = pick([{"a0": 0}, {"a0": 0, "a1": 1}, {"a0": 0, "a1": 2, "a2": 5}])
    variables = ["density", "cold", "cold_lag1", "crowd", f"was_{tactics[-1]}", "mother_t0"]
    variables += ["last_density", "size", "size:cold", "density:cold"]

    def table(low, high, gaps=False, axes=None):
        axes = [list(ages), sexes, tactics, ranges] if axes is None else axes
        if not axes or maybe(0.35):
            return between(low, high)
        axis = pick(axes)
        rest = [each for each in axes if each is not axis] * maybe()
        names = [name for name in axis if not (gaps and maybe(0.2))] or axis
        return {name: table(low, high, gaps, rest) for name in names}

    def event(low, high, key="rate", more=(), gaps=True):
        names = rng.choice([*variables, *more], rng.integers(3), replace=False).tolist()
        effects = {name: table(-0.5, 0.3, True) for name in names}
        at = {name: 0.5 for name in names if maybe(0.3)}
        link = {"link": "log"} if key == "rate" and maybe(0.3) else {}
        return {
            "season": pick(seasons),
            key: table(low, high, gaps),
            "effects": effects,
            "at": at,
        } | link

    def births():
        made = event(0.4, 0.9, more=["last_young"], gaps=False) | {"season": next(breeding)}
        made["litter"] = pick([[1.0], [0.5, 0.3, 0.2], "poisson"])
        made |= {"young_tactic": pick(tactics)} if maybe(0.3) else {}
        made |= {"male_share": table(0.3, 0.6)} if sexes[1:] and maybe() else {}
        return made | ({"most_breeders": animals / 8} if maybe(0.3) else {})

    def choice(season):
        among = rng.permutation(tactics)[: rng.integers(2, len(tactics) + 1)].tolist()
        made = {
            "season": season,
            "among": among,
            "rule": pick(["threshold", "markov", "ideal_free"]),
        }
        made |= {"who": [pick([*ages, *sexes])]} if maybe(0.3) else {}
        weighs = {"advantage": 2.0} if len(among) == 2 and maybe(0.4) else {}
        if made["rule"] == "threshold":
            effects = event(0, 0)["effects"] | {"urge": 1.0} | weighs
            made |= {"cuts": [-0.2, 0.6][: len(among) - 1], "effects": effects}
        if made["rule"] == "markov":
            made["switch"] = {a: {b: table(0, 0.4) for b in among if b != a} for a in among}
            made["effects"] = event(0, 0)["effects"]
        return made

    breeding = iter(rng.permutation(seasons).tolist())
    choosing = rng.permutation(seasons)[: rng.integers(3) * (len(tactics) > 1)].tolist()
    hunts = [event(0.02, 0.2), event(animals / 100, animals / 30, "quota")]
    birthdays = min(rng.integers(1, 3), len(seasons))
    mating = {"season": pick(seasons)} if birthdays == 1 and maybe(0.7) else {}
    mating |= {"most_mates": 1} if maybe(0.3) else {}
    return {
        "model": "lifecycle",
        "years": years,
        "seasons": seasons,
        "sexes": sexes,
        "ages": ages,
        **({"max_age": 7} if maybe(0.3) else {}),
        "ranges": {
            name: {"capacity": animals} | ({"ceiling": 0.8 * animals} if maybe(0.2) else {})
            for name in ranges
        },
        "tactics": {name: {season: pick(ranges) for season in seasons} for name in tactics},
        "start": {name: animals // len(tactics) for name in tactics},
        "choice": {f"c{k}": choice(season) for k, season in enumerate(choosing)},
        "births": {f"b{k}": births() for k in range(birthdays)},
        "survival": {f"d{k}": event(0.7, 0.95) for k in range(rng.integers(1, 4))},
        "hunt": {f"h{k}": hunt for k, hunt in enumerate(hunts) if maybe()},
        "counts": {"crowd": {"of": table(0, 1)} | ({"per": 1.0} if maybe() else {})},
        "weather": {"cold": {"mean": 0.3, "trend": 0.1, "sd": 0.0}},
        "traits": {
            "size": {f"{pick(['genetic', 'permanent', 'yearly'])}_variance": 0.5, "mean": 0.2},
            "urge": {"yearly_variance": 0.6} | ({"genetic_variance": 0.4} if maybe(0.3) else {}),
        },
        "mating": mating if sexes[1:] else {},
    }


def elaborated(seed, folder=None, animals=2000):
    """An invented scenario, with what has no simple mean: management, errors, kin and priors.

    With a `folder` it may also read files, and have what the theory cannot follow.
    """
    rng, made = np.random.default_rng([seed, 1]), invented(seed, animals, years=5)

    def maybe(chance=0.5):
        return rng.random() < chance

    def season():
        return made["seasons"][rng.integers(len(made["seasons"]))]

    has_males, first_age = len(made["sexes"]) == 2, next(iter(made["ages"]))
    made |= {"format": 1, "replicates": 2, "seed": seed, "max_animals": 10**7}
    made |= {"species": "deer", "about": "Invented.", "sources": {"start": "assumed"}}
    made["weather"]["cold"] |= {"sd": 0.5, "autocorrelation": 0.4}
    made["weather"]["ice"] = {"chance": 0.2}
    made["correlations"] = {"cold:ice": 0.2}
    made["survival"]["icy"] = {"season": season(), "rate": 0.95, "effects": {"ice": -0.5}}
    made["schedule"] = [{"year": 1, "key": "survival.icy.rate", "value": 0.9, "ramp_years": 2}]
    made["hunt"]["poaching"] = {"season": season(), "rate": 0.05}
    for event in (made["survival"]["icy"], made["births"]["b0"], made["hunt"]["poaching"]):
        if maybe():
            event["sd"] = 0.02
    made["survey"] = {
        "air": {"season": season(), "columns": {"counted": 1}, "detection": 0.8, "cv": 0.1},
        "bag": {"hunt": "poaching", "columns": {"poached": 1}, "headers": {"poached": "Poached"}},
    }
    if maybe():
        made["survey"]["air"] |= {
            "autocorrelation": 0.5,
            "every": 2,
            "latest": {"counted": animals},
        }
    rule = [
        {"rule": "proportion", "proportion": 0.05},
        {"rule": "threshold", "threshold": animals / 2, "proportion": 0.2, "most": animals / 10},
        {"rule": "target", "target": 0.9 * animals, "growth": 1.1},
    ][seed % 3]
    hunt = rule | {"season": season(), "survey": "air", "assumed_detection": 0.8, "success": 0.8}
    made["hunt"]["managed"] = hunt
    if maybe():
        hunt |= {"success_sd": 0.1, "assumed_success": 0.8}
    if has_males:
        columns = {"cows": {"female": 1}, "bulls": {"male": 1}}
        made["survey"]["ground"] = {"season": season(), "sample": 200, "columns": columns}
        hunt |= {"split": {"female": 1, "male": 2}, "males_per_female": 0.8, "sex_survey": "ground"}
        made["mating"] |= {"weights": {"male": 1}, "effects": {"size": 0.3}, "at": {"size": 0.2}}
        made["mating"]["assortment"] = {"size": 0.3}
    for kind in ("removal", "release"):
        made[kind] = {"moved": {"season": season(), "number": {first_age: 21}, "years": [1, 3]}}
    made["unknown"] = {"survival": {"icy": {"rate": {"sd": 0.01}}}}
    made["pedigree"], made["homogeneous"] = maybe(0.3), maybe(0.2)
    for name, births in made["births"].items():
        births["link"] = "log" if births["litter"] == "poisson" or name != "b0" else "logit"
    for choice in made["choice"].values():
        if "urge" in choice.get("effects", {}):
            choice["at"] = {"urge": 0.1}
    _with_records(made, seed)
    if folder:
        _with_files(made, folder, seed)
    return made


def _with_records(made, seed):
    """Add an agency's other records, and let the rates that vary drift."""
    first_age, surveys = next(iter(made["ages"])), made["survey"]
    if seed % 2:
        surveys["air"]["level"] = 0.95
        surveys["bag"] |= {"detection": 0.7, "cv": 0.1}
        young = {"young_share": {first_age: 1}}
        surveys["ratio"] = {"season": made["seasons"][-1], "columns": young, "per": 1, "cv": 0.1}
        surveys["collared"] = {"collars": 30, "columns": {"collar_survival": 1}}
        surveys["rings"] = {"season": made["seasons"][0], "mark": 10}
    for event in (made["survival"]["icy"], made["births"]["b0"], made["hunt"]["poaching"]):
        if "sd" in event and seed % 3:
            event |= {"autocorrelation": 0.6, "latest": -1.0}


def _workbook(path, rows):
    pd.DataFrame(rows).to_excel(path, sheet_name="data", header=False, index=False)
    return {"file": str(path), "sheet": "data", "missing": ["-5"]}


def _with_files(made, folder, seed):
    for choice in made["choice"].values():
        choice["young_follow"] = True
    made["survival"]["icy"]["effects"] |= {"orphan": -1, "rain": 0.1}
    rain = [[2000 + k, 2, k % 3] for k in range(9)]
    made["weather"]["rain"] = _workbook(folder / "rain.xlsx", [["when", "month", "mm"], *rain])
    made["weather"]["rain"] |= {"column": "mm", "months": [2], "headers": {"year": "when"}}
    made["first_year"] = 2001
    (folder / "draws.csv").write_text("hunt.poaching.rate,weather.ice.chance\n0.04,0.1\n0.06,0.3\n")
    made["draws"] = {"file": str(folder / "draws.csv"), "fixed": ["weather.ice.chance"]}
    if seed % 2:
        pd.read_csv(folder / "draws.csv").to_excel(
            folder / "draws.xlsx", sheet_name="kept", index=False
        )
        made["draws"] |= {"file": str(folder / "draws.xlsx"), "sheet": "kept"}
    made["draws"]["checksum"] = "of other draws"
    if seed % 2:
        sexes, tactics = made["sexes"], list(made["tactics"])
        rows = [[k, k % 5, sexes[k % len(sexes)], tactics[k % len(tactics)]] for k in range(1, 90)]
        made["founders"] = _workbook(folder / "herd.xlsx", [["id", "old", "sex", "tactic"], *rows])
        made["founders"]["headers"] = {"age": "old"}
        del made["start"]
