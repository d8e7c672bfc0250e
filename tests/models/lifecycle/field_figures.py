"""Measure in the presets with states what field workers have measured."""

import numpy as np
import pandas as pd

import abm


class WatchedMoose(abm.LifecycleModel):
    """This notes each year's loads in autumn, the calves that die by spring, and the calving."""

    def breed(self, season):
        super().breed(season)
        if season == "summer":
            animals = self.animals
            mothers, litters = np.unique(animals["mother"][animals["age"] == 0], return_counts=True)
            is_prime = (animals["sex"] == 0) & (animals["age"] >= 3) & (animals["age"] < 12)
            self.seen["calving"] = np.isin(animals["id"][is_prime], mothers).mean()
            self.seen["twins"] = np.mean(litters == 2)

    def live_season(self, season):
        super().live_season(season)
        animals, is_calf = self.animals, self.animals["age"] == 0
        if season == "spring":
            self.seen = {}
        elif season == "summer":
            self.calves = is_calf.sum()
            self.seen |= {
                "load": animals["ticks"].mean(),
                "calf_load": animals["ticks"][is_calf].mean(),
            }
            for place, tactic in enumerate(("resident", "migrant")):
                self.seen[tactic] = animals["ticks"][animals["tactic"] == place].mean()
        else:
            self.seen["died"] = 1 - is_calf.sum() / self.calves


def of_moose(replicates):
    """Give a row for each replicate, from its years 20 to 80."""
    rows = []
    for replicate in range(replicates):
        model, years = WatchedMoose("winter-ticks", seed=1, replicate=replicate), []
        for _ in range(80):
            model.step()
            years.append(model.seen)
        late = pd.DataFrame(years)[20:]
        is_outbreak = late["died"] > 0.5
        after = late[is_outbreak.shift(1, fill_value=False)]
        rows.append(
            late[["load", "resident", "migrant"]].mean().to_dict()
            | {"died at 47,000": late["died"][late["calf_load"].between(40e3, 54e3)].mean()}
            | {"died between": late["died"][~is_outbreak].mean()}
            | after[["calving", "twins"]].mean().to_dict()
        )
    return pd.DataFrame(rows)


def of_trout(replicates):
    """Give a row for each replicate's first choice."""
    rows = []
    for replicate in range(replicates):
        model = abm.LifecycleModel("steelhead", seed=1, replicate=replicate)
        model.open_year()
        model.live_season("spawning")
        model.choose("summer")
        animals = model.animals
        stay, go = ((animals["age"] == 1) & (animals["tactic"] == k) for k in (0, 1))
        rows.append(
            {
                "female migrants": 1 - animals["sex"][go].mean(),
                "male residents": animals["sex"][stay].mean(),
                "allele in migrants": animals["omy5"][go].mean() / 2,
                "allele in residents": animals["omy5"][stay].mean() / 2,
            }
        )
    return pd.DataFrame(rows)


def of_deer(replicates):
    """Give each replicate's share of infected adults by tactic, in its years 40 to 80."""
    table = abm.run("wasting", seed=1, replicates=replicates, theory=False, workers=1).tables[
        "states"
    ]
    sums = table.query("year >= 40 and age_class == 'adult'").groupby(["replicate", "tactic"])
    return (1 - sums["healthy"].sum() / sums["animals"].sum()).unstack()
