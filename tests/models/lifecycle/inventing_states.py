"""Random `lifecycle` scenarios whose animals carry states, and whose ranges carry stocks."""

import numpy as np


def stateful(seed, animals=40_000, years=8):
    """Each has some of a size, a load, an infection, a locus, a trait, stocks and ranks."""
    rng = np.random.default_rng([seed, 26])

    def pick(*options):
        return options[rng.integers(len(options))]

    def maybe(chance=0.5):
        return rng.random() < chance

    made = {
        "model": "lifecycle",
        "seed": seed,
        "years": years,
        "seasons": ["summer", "winter"],
        "sexes": pick(["female"], ["female", "male"]),
        "ages": pick({"young": 0, "old": 1}, {"young": 0, "old": 2}),
        "ranges": {"low": {"capacity": animals}, "high": {"capacity": animals / 2}},
        "tactics": {"stayer": "low", "long-haul": {"summer": "high", "winter": "low"}},
        "start": {"stayer": animals / 2, "long-haul": animals / 2},
        "weather": {"cold": {"sd": 0.5}},
        "variables": {"room": animals, "gain": {"young": 3.0, "old": 2.0}},
        **{kind: {} for kind in ("states", "stocks", "change", "traits", "loci", "choice")},
    }
    made |= {"max_age": 6} if maybe(0.3) else {}
    scores = ["cold", "density", "`long-haul`", "old", "year / 10", "was_stayer"]
    ranks = ["old"]

    def change(name, of, **keys):
        times = {"season": pick("summer", "winter"), "when": pick("start", "end")}
        made["change"][name] = times | {"of": of} | keys

    if has_trait := maybe(0.4):
        part = pick("genetic_variance", "permanent_variance")
        made["traits"]["urge"] = {part: 0.6, "yearly_variance": pick(0.0, 0.0, 0.3)}
        scores.append("urge")
    if maybe(0.4):
        made["loci"]["gene"] = {"frequency": 0.3}
        scores += ["gene", "gene_homozygous"]
    if maybe(0.3):
        made["loci"]["markers"] = {"frequency": 0.4, "count": 40}
    if maybe(0.6):
        labels = ["well", "sick", "immune"][: pick(2, 3)]
        made["states"]["health"] = {"labels": labels, "newborn": pick("well", "mother")}
        made["start"]["stayer"] = {"well": 0.4 * animals, "sick": 0.1 * animals}
        caught = pick("1 - exp(-0.9 * mean(sick))", {"old": "logistic(sum(sick) / room - 2)"})
        change("spread", "health", switch={"well": {"sick": caught}, "sick": {labels[-1]: 0.2}})
        made["change"]["spread"]["switch"]["sick"]["well"] = 0.1
        scores += ["sick", "mean(sick)"]
    if maybe(0.5):
        made["stocks"]["food"] = {"start": pick(1.0, {"low": 1.0, "high": "2 / 3"})}
        eaten = "food + 0.5 * (1 - food) - 0.2 * food * sum(1 + old) / room"
        change("grazing", "food", to=pick(eaten, {"low": eaten}))
        scores.append("food")
    if has_size := maybe(0.7):
        newborn = pick("0.3 * mother_size + normal(2, 0.7)", "gamma(4, 9)", 4.0)
        made["states"]["size"] = {"start": "normal(5 + 3 * old, 1.5)", "newborn": newborn}
        grown = f"0.7 * size + gain + 0.5 * {pick(*scores)} + normal(0, 1)"
        change("growth", "size", to=pick(grown, f"max(4, {grown})", {"old": grown}))
        scores += ["(size - 8) / 3", "(size > 8)", "(size - mean(size)) / 3"]
        ranks = ["size", "-size + old"]
    if maybe(0.15 if has_size and has_trait else 0.4):
        made["states"]["load"] = {"start": "poisson(3)"}
        to = pick("binomial(load, 0.5) + poisson(2)", "poisson(gamma(2 + mean(load) / 2, 2))")
        change("infesting", "load", to=pick(to, "(load + 1) * (load < 5)"))
        scores += ["load / 4", "(load == 0)"]
        ranks.append("load")

    def rate(logit):
        formula = f"logistic({logit} + {pick(-0.6, 0.5)} * {pick(*scores)})"
        name = f"v{len(made['variables'])}"
        made["variables"][name] = pick(*scores)
        event = {"season": pick("summer", "winter"), "effects": {name: pick(-0.5, 0.4)}}
        number = round(1 / (1 + np.exp(-logit)), 3)
        return event | {"rate": pick(formula, {"young": number, "old": formula}, number)}

    made["births"] = {"calving": rate(0.3) | {"season": "summer", "litter": pick([1.0], "poisson")}}
    made["survival"] = {"first": rate(1.8), "second": rate(2.2)}
    if made["sexes"][1:]:
        made["variables"]["charm"] = pick(*scores)
        made["mating"] = {"effects": {"charm": 0.5}} | pick({}, {"season": "winter"})
    if maybe():
        made["variables"]["drive"] = f"{pick(*scores)} - 0.3"
        effects = {"size": 1.0, "urge": -1.0} if has_size and has_trait else {"drive": 1.0}
        at = {"size": 8.0} if "size" in effects else {}
        made["choice"]["going"] = {"rule": "threshold", "effects": effects, "at": at}
        if not (has_size and has_trait):
            switch = {"stayer": {"long-haul": rate(-1)["rate"]}, "long-haul": {"stayer": 0.2}}
            made["choice"]["going"] |= {"rule": "markov", "switch": switch}
        made["choice"]["going"]["season"] = "summer"
    if maybe(0.3):
        made["births"]["calving"] |= {"most_breeders": animals / 16, "rank": pick(*ranks)}
    if maybe(0.3):
        made["ranges"]["low"] |= {"ceiling": 0.8 * animals, "rank": pick(*ranks)}
    if maybe(0.4):
        by_quota = {"quota": animals / 30, "rank": pick(*ranks), "season": "winter"}
        made["hunt"] = {"autumn": pick(rate(-3), by_quota)}
    if maybe(0.3):
        taken = {"number": {"old": animals / 40}, "rank": pick(*ranks), "season": "summer"}
        made["removal"] = {"cull": taken}
    if maybe(0.3):
        made["release"] = {"zoo": {"number": {"old": animals / 20}, "season": "winter"}}
    if maybe(0.3):
        made["schedule"] = [{"key": "variables.gain.old", "year": 3, "value": 1.0}]
    return made
