"""The fast likelihoods against plain products of matrices, and fits against planted values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from analytic.inference import FitError, aicc_table, fit_cmr, fit_multistate, goodness_of_fit
from analytic.inference.marked import maximum
from analytic.inference.marked.formulas import Formula
from tests.support import ALPHA, assert_binomial, assert_mean


def simulate(rng, animals, occasions, survival, detection, moves=((1,),)):
    """`survival` and `detection` are functions of the state, the age and the interval."""
    first, state = rng.integers(occasions - 1, size=animals), rng.integers(len(moves), size=animals)
    codes, alive = np.zeros((animals, occasions), int), np.ones(animals, bool)
    for t in range(occasions):
        marked = first < t
        alive &= ~marked | (rng.random(animals) < survival(state, t - 1 - first, t - 1))
        moved = (rng.random((animals, 1)) > np.cumsum(moves, axis=1)[state]).sum(axis=1)
        state = np.where(marked, moved, state)
        seen = marked & alive & (rng.random(animals) < detection(state, t - first, t - 1))
        codes[:, t] = (seen | (first == t)) * (state + 1)
    return pd.DataFrame({"history": ["".join(map(str, row)) for row in codes.tolist()]})


def plain(rng, animals=300, occasions=6):
    return simulate(rng, animals, occasions, lambda *_: 0.7, lambda *_: 0.5)


def messy(rng, states):
    """With groups, a covariate, losses, missed occasions and frequencies."""
    moves = np.full((states, states), 1 / states)
    data = simulate(rng, 150, 6, lambda *_: 0.8, lambda *_: 0.6, moves)
    data["history"] = [
        h[:3] + "." + h[4:] if h[3] == "0" and rng.random() < 0.3 else h for h in data["history"]
    ]
    return data.assign(
        count=rng.choice([1, 2, 5, -1], 150),
        mass=rng.normal(90, 5, 150).round(),
        sex=rng.choice(["f", "m"], 150),
    )


def by_matrices(history, lost, survival, moves, detection):
    """Each argument is a function of the interval. The last state is death."""
    seen = [t for t, symbol in enumerate(history) if symbol not in "0."]
    where = np.eye(len(moves(seen[0])) + 1)[int(history[seen[0]]) - 1]
    for t in range(seen[0], seen[-1] if lost else len(history) - 1):
        where = np.append(
            where[:-1] * survival(t) @ moves(t), where[-1] + where[:-1] @ (1 - survival(t))
        )
        if (symbol := history[t + 1]) != ".":
            chance = np.append(detection(t), 0)
            where = where * (
                1 - chance if symbol == "0" else chance * (np.arange(where.size) == int(symbol) - 1)
            )
    return where.sum()


def lookup(fit, parameter, **levels):
    rows = fit.estimates[fit.estimates["parameter"] == parameter]
    return rows.loc[
        (rows[list(levels)] == list(levels.values())).all(axis=1), "estimate"
    ].to_numpy()


def assert_gradient(fit, rng):
    model = fit._likelihood
    point = model.start(rng)
    numeric = maximum.jacobian(lambda x: np.array([model.evaluate(x)[0]]), point)[0]
    assert model.evaluate(point)[1] == pytest.approx(numeric, abs=1e-4)


GAPS = [1, 0.5, 2, 1, 3]


def test_the_mixture_likelihood_and_its_gradient():
    data = messy(rng := np.random.default_rng(1), 1)
    options = {"survival": "~mass+class", "detection": "~class+sex+time", "intervals": GAPS}
    fit = fit_cmr(data, classes=2, fixed=["detection[time=2]=0.4"], starts=3, **options)
    fit_values = special.expit(fit._likelihood.logits(fit._free))
    fit.estimates["estimate"], deviance = fit_values, 0
    for row, chances in zip(data.itertuples(), fit.class_probabilities.to_numpy(), strict=True):
        joint = [
            share
            * by_matrices(
                row.history,
                row.count < 0,
                lambda t, k=k, row=row: (
                    lookup(fit, "survival", mass=row.mass, **{"class": k}) ** GAPS[t]
                ),
                lambda t: np.eye(1),
                lambda t, k=k, row=row: lookup(
                    fit, "detection", sex=row.sex, time=t + 2, **{"class": k}
                ),
            )
            for k, share in zip("12", fit.values("class_share"), strict=True)
        ]
        assert chances == pytest.approx(np.divide(joint, sum(joint)))
        deviance -= 2 * abs(row.count) * np.log(sum(joint))
    assert fit.deviance == pytest.approx(deviance)
    assert lookup(fit, "detection", time=2) == pytest.approx([0.4] * 4)
    assert_gradient(fit, rng)


def test_the_multistate_likelihood_and_its_gradient():
    data = messy(rng := np.random.default_rng(2), 3)
    options = {"survival": "~state+sex", "detection": "~state+Time", "transition": "~to+sex"}
    fit = fit_multistate(data, intervals=GAPS, starts=2, **options)
    clock, deviance = np.cumsum(GAPS) - GAPS[0], 0
    for row in data.itertuples():
        chance = by_matrices(
            row.history,
            row.count < 0,
            lambda t, row=row: lookup(fit, "survival", sex=row.sex) ** GAPS[t],
            lambda t, row=row: lookup(fit, "transition", sex=row.sex).reshape(3, 3),
            lambda t: lookup(fit, "detection", Time=clock[t]),
        )
        deviance -= 2 * abs(row.count) * np.log(chance)
    assert fit.deviance == pytest.approx(deviance)
    assert_gradient(fit, rng)


@pytest.mark.slow
def test_intervals_cover_and_estimates_are_centred():
    rng = np.random.default_rng(3)
    fits = pd.concat([fit_cmr(plain(rng), starts=1).estimates for _ in range(150)])
    for name, truth in (("survival", 0.7), ("detection", 0.5)):
        rows = fits[fits["parameter"] == name]
        assert_mean(rows["estimate"], truth)
        assert_binomial(((rows["low"] < truth) & (truth < rows["high"])).sum(), 150, 0.95)


def test_rates_by_state_and_age_class_are_recovered():
    moves = [[0.8, 0.2, 0], [0.1, 0.6, 0.3], [0.3, 0.2, 0.5]]
    survival, detection = np.array([[0.3, 0.8], [0.5, 0.7], [0.6, 0.9]]), np.array([0.7, 0.5, 0.4])
    data = simulate(
        np.random.default_rng(4),
        20_000,
        7,
        lambda state, age, _: survival[state, (age >= 1) * 1],
        lambda state, *_: detection[state],
        moves,
    )
    fixed = ["transition[state=1,to=3]=0"]
    fit = fit_multistate(data, survival="~state*age", age_classes=[1], fixed=fixed, starts=2)
    truth = np.concatenate([survival.ravel(), detection, np.ravel(moves)])
    assert (abs(fit.estimates["estimate"] - truth) <= 4.4 * fit.estimates["se"].fillna(0)).all()
    assert (fit.parameters, fit.estimates.at[11, "status"]) == (14, "fixed")


def test_classes_that_differ_in_survival_too_come_in_a_stable_order():
    data = simulate(
        np.random.default_rng(5),
        4000,
        10,
        lambda kind, *_: np.take([0.9, 0.7], kind),
        lambda kind, *_: np.take([0.25, 0.8], kind),
        np.eye(2),
    ).replace("2", "1", regex=True)
    fits = [fit_cmr(data, classes=2, survival="~class", starts=1, seed=seed) for seed in range(4)]
    for fit in fits:
        assert (
            abs(fit.estimates["estimate"] - [0.7, 0.9, 0.8, 0.25, 0.5, 0.5])
            < 4.4 * fit.estimates["se"]
        ).all()
    table = aicc_table([fit_cmr(data), fits[0]])
    assert (table.index.tolist(), table["weight"].round(6).tolist()) == ([1, 0], [1, 0])


def test_a_table_shares_and_fixes_parameters_as_formulas_do():
    data = plain(np.random.default_rng(6))
    table = fit_cmr(data, detection=pd.DataFrame([["a", "a", "a", "a", "0.5"]]))
    formula = fit_cmr(data, fixed=["detection[time=6]=0.5"])
    assert (table.deviance, table.parameters) == (pytest.approx(formula.deviance), 2)
    wide = fit_cmr(data, fixed=["detection[time=6]=0.5"], c_hat=4)
    assert wide.estimates.at[0, "se"] == pytest.approx(2 * formula.estimates.at[0, "se"])


def test_what_cannot_be_estimated_is_said():
    always = fit_cmr(pd.DataFrame({"history": ["111", "110", "100"], "count": [10, 5, 5]}))
    assert always.estimates["status"].tolist() == ["", "boundary"]
    assert always.values("survival") == pytest.approx([25 / 35])
    assert always.estimates.at[0, "se"] == pytest.approx((25 * 10 / 35**3) ** 0.5, rel=1e-4)
    few = pd.DataFrame({"history": ["11111", "11110", "11000", "10000"], "count": [20, 5, 5, 9]})
    sparse = fit_cmr(few, survival="~time")
    assert (sparse.parameters, sparse.estimates.at[0, "status"]) == (5, "")
    brief = fit_cmr(pd.DataFrame({"history": ["11", "10"], "count": [10, 20]}))
    assert (brief.parameters, set(brief.estimates["status"])) == (1, {"confounded"})


def test_a_fit_that_did_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(
        maximum, "descend", lambda model, start, *pull: (model.evaluate(start)[0], start)
    )
    monkeypatch.setattr(maximum, "_NEWTON_STEPS", 1)
    with pytest.raises(FitError, match="did not converge"):
        fit_cmr(plain(np.random.default_rng(7)))


@pytest.mark.slow
def test_the_bootstrap_is_uniform_under_the_model_and_finds_overdispersion():
    rng = np.random.default_rng(8)
    tests = [goodness_of_fit(fit_cmr(plain(rng, 200, 5), starts=1), 19, seed) for seed in range(40)]
    assert_mean([test.p_value for test in tests], 0.525)
    tripled = [goodness_of_fit(fit_cmr(plain(rng, 2000, 5).assign(count=3)), 19) for _ in range(8)]
    assert_mean([test.c_hat for test in tripled], 3)
    assert stats.binomtest(sum(test.p_value == 0.05 for test in tripled), 8, 0.05).pvalue < ALPHA


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"survival": "~__import__('os').getcwd()"}, "only names"),
        ({"survival": "~exit()"}, "only names"),
        ({"survival": "~{1+1}"}, "only names"),
        ({"survival": "~time+"}, "not well formed"),
        ({"survival": "~tme"}, "did you mean time"),
        ({"survival": "~0"}, "no terms"),
        ({"survival": "~mass"}, "line 1: mass is missing"),
        ({"classes": 2, "detection": "~time"}, "add class"),
        ({"classes": 0}, "from 1 to 10"),
        ({"detection": "reid"}, "for 19 occasions, and the data have 3"),
        ({"fixed": ["detection=1"]}, "line 2: the fixed values make this history impossible"),
        ({"fixed": ["detection[time=9]=1"]}, "fixes nothing"),
        ({"fixed": ["detection=2"]}, "is written as"),
        ({"intervals": [1]}, "need 2 intervals"),
        ({"age_classes": [1]}, "no effect"),
    ],
)
def test_bad_models_are_refused(options, message):
    data = pd.DataFrame({"history": ["111", "110", "101"], "mass": [1, None, 2]})
    with pytest.raises(FitError, match=message):
        fit_cmr(data, **options)


@given(st.lists(st.sampled_from([*"+-*:/()~01 ", "time", "class", "x", "C", "2", "'"]), max_size=9))
def test_any_formula_gives_a_matrix_or_a_clear_error(words):
    rows = pd.DataFrame(
        {"time": pd.Categorical([1, 2, 3]), "class": pd.Categorical(list("aab")), "x": [1.0, 2, 4]}
    )
    try:
        size = len(Formula.parse("".join(words), list(rows)).matrix(rows))
    except FitError:
        size = 3
    assert size == 3
