import re

import numpy as np
import pytest

import abm
from tests.support import assert_binomial, assert_mean

# By age class 2, 3, 4+ and state: shot, then 1-2 and 3 or more calves.
TABLE_A2A = {
    2: [(0.52, 0.09 * 0.61, 0.09 * 0.39), (0.31,), (0.22,)],
    3: [(0.49, 0.19, 0.10), (0.40, 0.28, 0.38), (0.33, 0.35, 0.57)],
    4: [(0.57, 0.32, 0.17), (0.24, 0.35, 0.47), (0.13, 0.37, 0.61)],
}
TABLE_A2B = {
    (True, 3): (0.27, 0.53),
    (True, 4): (0.31, 0.66),
    (False, 3): (0.46, 0.08),
    (False, 4): (0.37, 0.46),
}


def histories(**changes):
    result = abm.run("vega", {"males.born": 8000} | changes, years=20, replicates=1, seed=1)
    return result.tables["lives"]["history"].tolist()


def steps(codes):
    """Each step of each history: the age at its start, the codes so far, and the next code."""
    return [(age, h[: age + 1], h[age + 1]) for h in codes for age in range(len(h) - 1)]


def assert_share(outcomes, code, chance):
    assert_binomial(outcomes.count(code), len(outcomes), chance)


def test_the_histories_return_table_a2a():
    codes = histories()
    assert all(re.fullmatch(r"4|1(5|1(5|[123]+[45]?)?)", h) for h in codes)
    assert_share([h[0] for h in codes], "4", 0.45)
    moves = steps(codes)
    for age_class, rows in TABLE_A2A.items():
        for state, (shot, *siring) in zip("123", rows, strict=True):
            own = [(age, to) for age, past, to in moves if past[-1] == state]
            assert_share([to for age, to in own if min(age, 4) == age_class], "4", shot)
            bred = [to for age, to in own if min(age + 1, 4) == age_class and to in "123"]
            for code, chance in zip("23", siring, strict=False):
                assert_share(bred, code, chance)
    for year, chance in enumerate([0.06, 0, 0.02, 0, 0.01]):
        assert_share([to for age, _, to in moves if min(age, 4) == year and to != "4"], "5", chance)


def test_the_variant_returns_table_a2b():
    moves = [
        m
        for m in steps(histories(**{"siring.by": "first_reproduction"}))
        if m[0] >= 2 and m[2] in "123"
    ]
    for (early, age_class), chances in TABLE_A2B.items():
        bred = [
            to for age, past, to in moves if (past[2] != "1", min(age + 1, 4)) == (early, age_class)
        ]
        for code, chance in zip("23", chances, strict=True):
            assert_share(bred, code, chance)


@pytest.mark.parametrize("by", ["last_year", "first_reproduction"])
def test_lifetime_outcomes_match_the_markov_chain(by):
    result = abm.run("vega", {"males.born": 300, "siring.by": by}, replicates=16, seed=2, workers=1)
    agents, theory = result.outcomes.loc[:, "life_expectancy":], result.summary["theory"]
    assert len(agents.columns) == 6
    for outcome in agents:
        assert_mean(agents[outcome], theory[outcome], bias=0.005 * theory[outcome])


def test_a_bull_shot_after_the_rut_keeps_his_calves(tmp_path):
    certain = {"calves": 0, "age_2": [1, 1, 1]}
    changes = {
        "hunting": certain,
        "siring.age_2": 1,
        "siring.age_2_many": 0,
        "males.natural_death": [0] * 5,
    }
    result = abm.run("vega", changes, years=4, replicates=1, seed=1, out=tmp_path)
    first = result.tables["lives"].query("born == 0")
    assert first[
        ["history", "fate", "age_at_death", "first_sired_at"]
    ].drop_duplicates().values.tolist() == [["1124", "shot", 1.5, 2]]
    assert set(first["lifetime_calves"]) == {1, 2}
    assert result.census["total"].tolist() == [50, 100, 100, 100, 100]
    lines = (tmp_path / "encounters/replicate-0.inp").read_text().splitlines()
    assert np.unique([line.split()[3] for line in lines]).tolist() == [
        "00011",
        "00112",
        "01124",
        "11240",
    ]


def test_lifetime_outcomes_are_withheld_while_long_lives_are_unfinished():
    result = abm.run("vega", {"hunting.older": [0, 0, 0]}, replicates=2, seed=1)
    assert "life_expectancy" not in result.summary.index
    assert "Lifetime outcomes need" in result._prediction.caveats()[0]


def test_males_that_a_user_removes_or_releases_do_not_spoil_the_histories():
    model = abm.VegaModel(seed=1)
    model.step()
    removed = next(iter(model.agents))
    removed.remove()
    released = abm.Moose(model, age=5)
    model.step()
    fates = model.lives().set_index("id")["fate"]
    assert fates[removed.unique_id] == "removed"
    assert released.unique_id not in fates
