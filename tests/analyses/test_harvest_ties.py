"""A harvest search says which other harvests are as good as the chosen one, within error."""

import pytest
from scipy import stats

import abm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
KEY = "harvest.lowland"
SMALL = {
    f"{side}.{key}": 300 for side in ("lowland", "highland") for key in ("capacity", "initial")
}


def test_the_tied_harvests_are_those_that_a_paired_test_cannot_tell_apart():
    found = abm.optimise_harvest(
        "ideal-free",
        SMALL,
        vary={KEY: "0:0.9"},
        years=10,
        burn_in=0,
        replicates=12,
        risk=0.5,
        seed=1,
        workers=1,
    )
    compared = found.samples.dropna(subset="tied")
    values = [found.estimates.at[0, KEY], *compared[KEY]]
    seed = int(compared["seed"].iloc[0])
    again = abm.sweep(
        "ideal-free", {KEY: values}, overrides=SMALL, years=10, burn_in=5, replicates=12, seed=seed
    )
    chosen, *others = again.outcomes["yield"].to_numpy().reshape(len(values), 12)
    expected = [bool(stats.ttest_rel(each, chosen).pvalue >= 0.05) for each in others]
    assert compared["tied"].tolist() == expected
    assert 0 < sum(expected) < len(expected)

    tied = [values[0], *compared.loc[compared["tied"], KEY]]
    assert f"{sum(expected)} of {len(expected)} cannot be told apart" in repr(found)
    assert f"ranges from {min(tied):g} to {max(tied):g}" in repr(found)
