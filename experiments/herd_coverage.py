"""Do the 90% intervals of `fit herd` hold the truth? python -m experiments.herd_coverage N

Each trial draws a herd's size, the unknown keys of `reindeer` and the rates' variation and
persistence from the fit's priors. The agents then live 33 years, and a third of the surveys are
thrown away. Herds that fall below 50 or pass 200,000 are drawn again.
"""

import sys
import warnings
from typing import Any

import jax
import numpy as np
import pandas as pd
from scipy import special

import abm
from abm.analyses.fits.herd.scenarios import check_can_be_fitted, priors_of
from abm.scenario.checking import dotted
from analytic.inference.herd.fit import HerdModel
from analytic.inference.herd.variation import sd_of

YEARS = 33


def simulated(rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, float]]:
    """A herd's records, and the true values."""
    while True:
        size, seed = round(10 ** rng.uniform(2.5, 4.3)), int(rng.integers(2**40))
        scenario, truth = abm.load_scenario("reindeer", {"seed": seed}).drawn(0)
        for key in ("births.calving", "survival.to_autumn", "survival.winter"):
            spread = 1.8 * special.expit(rng.normal(np.log(0.35), 0.9))
            rates = dotted({f"{key}.sd": scenario.value(f"{key}.rate")})
            with jax.enable_x64(True):
                truth |= {leaf: float(sd_of(rate, spread, {})) for leaf, rate in rates.items()}
            truth[f"{key}.autocorrelation"] = special.expit(rng.normal(0, 1.2))
        hunt = {"rule": "target", "target": size, "growth": 1.25, "most": 0.6 * size}
        changes = {"start": size, "hunt.autumn": hunt | {"success": 0.8, "success_sd": 0.15}}
        changes |= {"survey.july.sample": size // 3, "survey.autumn.sample": size // 4}
        census = abm.run(scenario, truth | changes, years=YEARS, replicates=1, theory=False).census
        if census["total"].between(50, 200_000).all():
            break
    records = census.set_index("year")[1:].astype(float)
    for name in ("summer", "july", "autumn", "winter"):
        records.loc[rng.random(YEARS) < 1 / 3, records.columns.str.startswith(name + "_")] = np.nan
    return records, truth | {"total": census["total"].iloc[-1]}


def trials(count: int, seed: int = 0, draws: int = 1000) -> pd.DataFrame:
    """A row for each: whether each interval held the truth, and whether the next count's did."""
    base, rng = check_can_be_fitted(abm.load_scenario("reindeer")), np.random.default_rng(seed)
    model = HerdModel(base.settings(), base.plan().outline(), priors_of(base), [])
    rows: list[dict[str, Any]] = []
    for trial in range(count):
        records, truth = simulated(rng)
        fit = model.fit(records, draws, trial)
        ends = pd.concat(
            [fit.estimates, fit.herd.query("animals == 'total'").set_index("animals")[-1:]]
        )
        rows.append(
            {key: ends.at[key, "low"] <= x <= ends.at[key, "high"] for key, x in truth.items()}
        )
        year = records["winter_count"].last_valid_index()
        ahead = model.forecast(records, "winter_count", year, draws // 3, trial)
        rows[-1]["forecast"] = ahead["lower"] <= ahead["observed"] <= ahead["upper"]
        rows[-1]["no bag was doubted"] = fit.bags.min().min() > 0.1
        print(
            trial,
            truth["total"],
            np.mean(list(rows[-1].values())),
            fit.bags.min().min(),
            file=sys.stderr,
        )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    held = trials(int(sys.argv[1]))
    print(held.mean().round(2).to_string())
    print(f"All the keys: {held.iloc[:, :-3].mean().mean():.1%}")
