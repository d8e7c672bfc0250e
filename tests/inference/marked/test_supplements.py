"""Reid's Tables S4 and S10, and Ruprecht's sightability model and Fig. 4."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import abm
from abm.files.counts.units import read_detection
from analytic.inference import FitError, fit_cmr
from analytic.inference.counts.forecasts import growth_responses
from analytic.inference.counts.sightability import detection_priors
from analytic.inference.marked.assignments import compare_groups
from analytic.inference.marked.bootstrap import goodness_by_class
from tests.support import assert_mean


def histories(chances, rng):
    seen = rng.random((len(chances), 14)) < np.reshape(chances, (-1, 1))
    return pd.DataFrame({"history": ["1" + "".join(map(str, row)) for row in seen.astype(int)]})


def test_fixed_classes_fit_two_kinds_of_animal_and_not_four():
    rng = np.random.default_rng(0)
    two, four = (
        goodness_by_class(fit_cmr(histories(np.resize(chances, 400), rng), classes=2), 39)
        for chances in ([0.15, 0.9], [0.1, 0.45, 0.7, 0.97])
    )
    assert abs(two.observed - two.simulated.mean()) < 4.5 * two.simulated.std()
    assert four.p_value == 1 / 40


def test_sure_classes_give_pearsons_own_test_by_group():
    table = np.array([[11, 19, 11], [33, 10, 21]])
    group, kind = np.divmod(np.repeat(np.arange(6), table.ravel()), 3)
    found = compare_groups(pd.DataFrame(np.eye(3)[kind]), pd.Series(group), 100)
    exact = stats.chi2_contingency(table)
    assert found["mean"].tolist() == table.ravel().tolist()
    assert found.loc[0, ["chi_squared", "p"]].tolist() == pytest.approx(exact[:2])


@pytest.mark.slow
def test_the_command_gives_both_tables(tmp_path):
    abm.run("shag-buchan", replicates=1, seed=1, out=tmp_path, report=False)
    found = abm.fit_strategies(
        tmp_path / "encounters.csv", success=tmp_path / "ringed.csv", realisations=100, bootstrap=19
    ).data
    assert [0.8 < test["c_hat"] < 1.25 for test in found["bootstrap"]] == [True, True]
    assert {(row["by"], row["year"]) for row in found["groups"]} == {
        (by, year) for by in ("age", "sex") for year in (1, 2)
    }


def test_priors_have_the_moments_of_the_sightability_model(tmp_path):
    (tmp_path / "d.csv").write_text("unit,canopy\na,20\nb,60\n")
    priors = detection_priors(read_detection(tmp_path / "d.csv"), [2.0, -0.04, 0.5, 0.01, -0.8])
    spread = [[0.25, -0.004], [-0.004, 0.0001]]
    drawn = np.random.default_rng(0).multivariate_normal([2, -0.04], spread, 100_000)
    for row in priors.itertuples():
        chances, prior = special.expit(drawn @ [1, row.canopy]), stats.beta(row.alpha, row.beta)
        assert_mean(chances, prior.mean())
        assert_mean((chances - prior.mean()) ** 2, prior.var())


def test_a_mean_and_sd_are_matched_or_refused():
    priors = detection_priors(pd.DataFrame({"mean": [0.6], "sd": [0.2]}))
    assert priors.loc[0, ["alpha", "beta"]].tolist() == pytest.approx([3, 2])
    with pytest.raises(FitError, match=r"mean of 0.9 and an SD of 0.4"):
        detection_priors(pd.DataFrame({"mean": [0.9], "sd": [0.4]}))
    with pytest.raises(FitError, match="need each other"):
        detection_priors(pd.DataFrame({"canopy": [30]}))


def test_figure_4_is_equation_1_less_the_median_harvest():
    draws = pd.DataFrame({"r_max": [0.3], "density": -0.04, "rain": 0.14, "rain:density": -0.02})
    abundance = pd.DataFrame({"unit": "a", "median": np.linspace(0, 1000, 1001)})
    panel = SimpleNamespace(harvest=np.array([0, 4, 5, 9]), harvest_given=np.arange(4) > 0)
    curves = growth_responses(draws, abundance, panel, ["rain"], 1).query("score == 2")
    sizes = np.array([25, 975])
    expected = np.exp(0.3 + 0.28 - 0.08 * np.log(sizes)) - 5 / sizes
    assert curves["median"].tolist() == pytest.approx(expected)
