import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.analyses.fits.scenarios import vega_values
from analytic.inference import FitError, fit_known_fates
from analytic.inference.marked.constrained_fates import rank_known_fates
from tests.support import ALPHA, assert_mean


def test_the_papers_own_examples_are_read_as_it_reads_them():
    lives = pd.DataFrame({"history": ["4", "001114", "1124", "111340", "15", "112"]})
    table = fit_known_fates(lives).estimates.query("parameter == 'hunting' and at_risk > 0")
    assert table[["age", "state", "estimate", "at_risk"]].fillna("").to_numpy().tolist() == [
        ["1", "", 1 / 6, 6],
        ["2", "none", 1 / 2, 2],
        ["2", "1-2", 1, 1],
        ["3", "3+", 1, 1],
    ]


@pytest.mark.parametrize(
    "changes", [{}, {"siring.by": "first_reproduction", "hunting.calves": 0.2}]
)
def test_table_a2_is_recovered_from_simulated_bulls(changes):
    result = abm.run("vega", changes | {"males.born": 400}, years=25, replicates=12, seed=1)
    fits = [
        vega_values(fit_known_fates(lives))
        for _, lives in result.tables["lives"].groupby("replicate")
    ]
    unused = ("siring.age_3", "siring.older") if changes else ("siring.early", "siring.late")
    for key in (key for key in fits[0] if not key.startswith(unused)):
        estimates = np.reshape([fit[key] for fit in fits], (12, -1))
        for column, truth in zip(estimates.T, np.ravel(result.scenario.value(key)), strict=True):
            assert_mean(column, truth)


@pytest.mark.parametrize("history", ["14", "114", "12", "1101", "11145", "21", "5", "116"])
def test_an_impossible_life_is_refused(history):
    with pytest.raises(FitError, match=f"line 1: {history} is no life"):
        fit_known_fates(pd.DataFrame({"history": ["1114", history]}))


def test_the_ranking_finds_the_structure_that_the_bulls_were_given():
    flat = {f"hunting.{age}": [0.5, 0.3, 0.1] for age in ("age_2", "age_3", "older")}
    lives = abm.run("vega", flat | {"males.born": 4000}, years=20, replicates=1, seed=1).tables
    data = lives["lives"]["history"].astype(str).value_counts().reset_index()
    table = rank_known_fates(data).query("males == 'all'").set_index("model")
    assert table.query("published")["parameters"].tolist() == [21]

    def deviance(hunting, siring="age x last state x state"):
        return table.at[f"hunting {hunting}; natural death age; siring {siring}", "deviance"]

    assert stats.chi2.sf(deviance("last state") - deviance("age x last state"), 6) > ALPHA
    assert stats.chi2.sf(deviance("age") - deviance("age x last state"), 6) < ALPHA
    rates = fit_known_fates(data).estimates.query("parameter == 'hunting' and age != '1'")
    shot, males = rates["estimate"] * rates["at_risk"], rates["at_risk"]
    states = rates["state"]
    pooled = shot.groupby(states).transform("sum") / males.groupby(states).transform("sum")
    gain = stats.binom.logpmf(shot.round(), males, [rates["estimate"], pooled]).sum(axis=1)
    assert deviance("last state") - deviance("age x last state") == pytest.approx(
        2 * (gain[0] - gain[1]), abs=1e-3
    )
