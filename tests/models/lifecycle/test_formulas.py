"""Formulas give what arithmetic says, their draws are as stated, and their faults are named."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import abm
from abm.models.lifecycle.tables import syntax
from analytic.theory.lifecycle import formulas

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {
    "model": "lifecycle",
    "seed": 1,
    "years": 3,
    "seasons": ["summer", "winter"],
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "ranges": {"low": {"capacity": 100}, "high": {"capacity": 50}},
    "tactics": {"resident": "low", "long-haul": {"summer": "high", "winter": "low"}},
    "start": {"adult": {"resident": 400, "long-haul": 200}},
    "states": {"x": {"start": "normal(2, 1)"}, "y": {}},
    "stocks": {"food": {"start": {"low": 3, "high": 5}}},
}


def after(to, changes=None, years=1):
    """Give the animals once `y` has been set by a formula in summer."""
    change = {"change": {"it": {"season": "summer", "of": "y", "to": to}}}
    model = abm.LifecycleModel(HERD | change, **(changes or {}))
    for _ in range(years):
        model.step()
    return model.animals


def refusal(**changes):
    with pytest.raises(abm.InputError) as caught:
        abm.load_scenario(HERD, changes)
    return str(caught.value)


def as_rate(text):
    return refusal(survival={"all": {"season": "winter", "rate": text}})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 * 3 ** 2", 18),
        ("2^-1", 0.5),
        ("1 + 2 < 4", 1),
        ("1e-5 * 1E5 + .5 + 1.", 2.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("(2 <= 2) + (2 >= 3) + (2 == 2) + (3 > 2)", 3),
        ("min(1, 2) + max(1, 2) + abs(-3) + sqrt(16) + log(exp(5)) + logistic(0)", 15.5),
        ("1 +\n 2", 3),
    ],
)
def test_arithmetic_is_the_same_before_the_run_in_the_kernel_and_in_the_theory(text, value):
    in_the_kernel = re.sub(r"(?<![\w.])(?<![eE]-)(\d+)(?![\w.])", r"(\1 + 0 * x)", text)
    assert after(text)["y"] == pytest.approx(value)
    assert after(in_the_kernel)["y"] == pytest.approx(value)
    change = {"change": {"it": {"season": "summer", "of": "y", "to": text}}}
    summary = abm.run(HERD | change, workers=1).summary
    assert summary["theory"]["y_mean"] == pytest.approx(value)


def test_names_are_the_animals_own_and_sums_are_of_its_range():
    animals = after("x + 10 * `long-haul` + 100 * male + food + density + age + year + high")
    moves, x = animals["tactic"] == 1, animals["x"]
    of_range = np.where(moves, 10 + 5 + 200 / 50 + 1, 3 + 400 / 100)
    assert animals["y"] == pytest.approx(x + of_range + 100 * animals["sex"] + 2 + 1)
    sums = after("sum(x) + 1000 * mean(x - mean(x) > 0) + sum(1)")["y"]
    for own in (moves, ~moves):
        above = np.mean(x[own] > x[own].mean())
        assert sums[own] == pytest.approx(x[own].sum() + 1000 * above + own.sum())


def test_age_goes_on_past_the_last_class_when_only_the_census_is_kept():
    change = {"change": {"it": {"season": "summer", "of": "y", "to": "age"}}}
    result = abm.run(HERD | change | {"states": {"y": {}}}, years=6, workers=1)
    assert result.census["y_mean"].tolist() == [0, 2, 3, 4, 5, 6, 7]
    assert result.summary["difference"]["y_mean"] == pytest.approx(0, abs=1e-9)


def test_a_users_name_wins_over_age_and_may_be_a_word_of_python():
    changes = {"weather.age.mean": 40, "variables.lambda": 2, "variables.naïve": {"male": 1}}
    animals = after("age * lambda + naïve", changes)
    assert animals["y"].tolist() == (80 + animals["sex"]).tolist()


def test_a_state_equals_the_number_that_it_was_given():
    assert after("x == 0.7", {"states.x.start": 0.7})["y"].all()


def random_formula(rng, depth):
    """Give a formula, and its values as NumPy works them out from `x`."""
    if not depth or rng.random() < 0.15:
        number = round(rng.uniform(0.1, 3), 2)
        options = [(str(number), lambda a: number), ("x", lambda a: a["x"])]
        options += [("male", lambda a: a["sex"]), ("food", lambda a: 3 + 2.0 * a["tactic"])]
        return options[rng.integers(4)]
    (left, f), (right, g) = random_formula(rng, depth - 1), random_formula(rng, depth - 1)

    def mean(a):
        values = f(a) + 0 * a["x"]
        return np.array([values[a["tactic"] == k].mean() for k in (0, 1)])[a["tactic"]]

    options = [
        (f"({left} + {right})", lambda a: f(a) + g(a)),
        (f"({left} - {right})", lambda a: 1.0 * f(a) - g(a)),
        (f"{left} * {right}", lambda a: f(a) * g(a)),
        (f"({left} / (1 + abs({right})))", lambda a: f(a) / (1 + abs(g(a)))),
        (f"({left} > {right} + 0.001234)", lambda a: 1.0 * (f(a) > g(a) + 0.001234)),
        (f"max({left}, {right})", lambda a: np.maximum(f(a), g(a))),
        (f"logistic({left})", lambda a: 1 / (1 + np.exp(-1.0 * f(a)))),
        (f"mean({left})", mean),
    ]
    return options[rng.integers(len(options))]


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_give_what_numpy_does_and_the_theory_can_rewrite_them(seed):
    rng = np.random.default_rng(seed)
    for _ in range(15):
        text, values = random_formula(rng, 5)
        animals = after(text)
        assert animals["y"] == pytest.approx(values(animals) + 0 * animals["x"], abs=1e-9), text
        again = formulas.text_of(formulas.tree_of(text))
        assert after(again)["y"].tolist() == animals["y"].tolist()


@pytest.mark.parametrize("oldest", [1, 4, 20])
def test_a_tables_formulas_keep_their_own_numbers_names_and_sums(oldest):
    to = {
        "female": {"resident": "-2 * x + sum(3 * x)", "long-haul": "a * x + sum(5 * x)"},
        "male": {"resident": "exp(1) * x + sum(3 * x)", "long-haul": "7 * food + sum(5 * x)"},
    }
    animals = after(to, {"variables.a": 0.5, "ages.old": oldest + 1})
    x, kind = animals["x"], 2 * animals["sex"] + animals["tactic"]
    sums = np.bincount(animals["tactic"], x * (3 + 2 * animals["tactic"]))[animals["tactic"]]
    assert animals["y"] == pytest.approx(np.choose(kind, [-2 * x, x / 2, math.e * x, 35]) + sums)


def test_a_tables_draws_keep_their_own_parameters():
    to = {"female": "normal(0, 1) - normal(0, 1)", "male": "normal(9, 3) - normal(2, 4)"}
    animals = after(to, {"start.adult.resident": 20_000})
    for sex, law in enumerate([stats.norm(0, 2**0.5), stats.norm(7, 5)]):
        assert stats.kstest(animals["y"][animals["sex"] == sex], law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("power", [-1, 0.5, 0.75, 1, 2, 3, 4, 5])
def test_a_power_is_right_however_it_is_worked_out(power):
    animals = after(f"abs(x) ^ {power}")
    assert animals["y"] == pytest.approx(np.abs(animals["x"]) ** power, rel=1e-15, abs=0)


def test_a_check_leaves_alone_a_value_that_is_read_again():
    changes = {
        "variables.odd": "x / female",
        "survival.all": {"season": "winter", "rate": {"female": 0.9}, "effects": {"odd": 2}},
    }
    animals = after({"female": "odd", "male": "min(abs(odd), 7)"}, changes)
    assert animals["y"].tolist() == np.where(animals["sex"], 7, animals["x"]).tolist()


PIECES = [*"x1+-*/^(),<=!`'.[]:_é#{ \0\n", "2.5", "1e9", "1e999", "0x1", "**", "<=", "=="]
PIECES += ["exp(", "min(", "sum(", "normal(", "lambda", "if", "__import__", "not "]


@pytest.mark.parametrize("seed", range(4))
def test_any_text_is_read_alike_by_both_parsers_or_refused_with_its_key(seed):
    def plain(node):
        if isinstance(node, syntax.Operation):
            return formulas.Call(
                node.function.replace("^", "**"), tuple(map(plain, node.arguments))
            )
        return node[0]

    rng, read = np.random.default_rng(seed), 0
    messages = []
    for _ in range(5000):
        text = "".join(PIECES[k] for k in rng.integers(len(PIECES), size=rng.integers(1, 8)))
        try:
            tree = syntax.parse("the.key", text)
        except ValueError as error:
            messages.append(str(error))
        else:
            read += 1
            if not re.search(r"(^|[^\w)`.\s])\s*[-+]", text):  # The two fold signs differently.
                assert plain(tree) == formulas.tree_of(text), text
    assert read > 100
    for message in messages:
        assert re.match(r"the\.key: .*(at character \d+ of|is empty)", message)
        assert message.isprintable()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.5 * fod", r'fod is not a variable, at character 7 of "0.5 \* fod"; did you mean food'),
        ("logistc(x)", "logistc is not a function, at character 1 .*did you mean logistic"),
        ("0.5 * (x + 1", "a bracket is never closed, at character 7"),
        ("2 ^ ^ x", r"\^ is out of place, at character 5"),
        ("2 x", "a sign such as .* is missing, at character 3"),
        ("x +", "ends too soon"),
        ("0,5", "a decimal is written with a point"),
        ("0 < x < 1", "a comparison is of two values"),
        ("min(x)", r"min is written min\(a, b\)"),
        ("long-haul", "did you mean `long-haul`, in backticks"),
        ("0.5 + normal(0, 0.1)", "normal is a draw, .* at character 7"),
        ("mother_x", "only be read in a state's newborn"),
        ("__import__('os').system('true')", "cannot be in a formula, at character 12"),
        ("x.real", "cannot be in a formula"),
        ("1+" * 3000 + "1", "the limit is 5,000"),
        ("(" * 1000 + "1" + ")" * 1000, "the limit is 150"),
        ("-" * 4000 + "1", "the limit is 150"),
        ("2^" * 2000 + "1", "the limit is 150"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_formula_is_refused_with_its_key_and_place(text, words):
    assert re.search(rf"^survival\.all\.rate: .*{words}", as_rate(text))


def change(of, **keys):
    return {"change": {"it": {"season": "summer", "of": of, **keys}}}


LABELS = {"states.health.labels": ["well", "sick"]}
IDEAL_FREE = {"choice.go": {"season": "summer", "rule": "ideal_free"}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"variables": {"a": "b + 1", "b": "2 * a"}}, r"variables\.\w: .* in a circle"),
        ({"variables": {"a": "poisson(1)"}}, "variables.a: poisson is a draw"),
        ({"variables": {f"v{k}": f"v{k + 1} + 1" for k in range(99)} | {"v99": 1}}, "limit of 150"),
        (change("food", to="food - x"), r"change.it.to: x is an animal's own value.*character 8"),
        (
            change("food", to="a") | {"variables.a": {"calf": 1}},
            "calf is an .*change.it.to uses it",
        ),
        (change("food", to={"calf": 1}), "a stock's table goes by range"),
        (change("fod", to=1), "did you mean food"),
        (change("x"), "change.it.to is missing"),
        (change("x", switch={"a": {"b": 1}}), "switch is for labels"),
        (change("health", to=1) | LABELS, "use switch"),
        (change("health", switch={"well": {"sik": 0.1}}) | LABELS, "did you mean sick"),
        (change("x", to="health") | LABELS, "health has labels, so name one of them"),
        ({"states.x.start": "density"}, "a start cannot read density"),
        ({"states.x.start": {"low": 1}}, "a start cannot read low"),
        ({"states.x.start": "mean(adult)"}, "a start cannot read mean"),
        ({"states.x.start": "y"}, "y has no value yet"),
        ({"states.x.newborn": "x"}, "x has no value yet"),
        ({"states.x.newborn": "sum(mother_x)"}, "cannot be in a sum"),
        ({"stocks.food.start": "sum(1)"}, "a stock's start cannot read sum"),
        (LABELS | {"states.health.start": 1}, "start is for a number"),
        (LABELS | {"states.health.newborn": "ill"}, "newborn must be"),
        ({"states.health.labels": ["well", "calf"]}, "calf is used twice"),
        ({"variables.food": 1}, "food is used twice"),
        ({"variables.density": 1}, "built-in variable"),
        ({"states.z": {}, "loci.z_mean.frequency": 0.1}, "z_mean is used twice"),
        ({"states": {f"s{k}": {} for k in range(101)}}, "the limit is 100"),
        ({"states": {f"s{k}.labels": [f"a{k}", f"b{k}"] for k in range(60)}}, "kinds of animal"),
        ({"loci.many": {"frequency": 0.1, "count": 10**6}}, "at most 20,000"),
        ({"ranges.low.rank": "x"}, "needs a ceiling"),
        ({"births.all": {"season": "summer", "rate": 0.5, "rank": "x"}}, "needs most_breeders"),
        ({"hunt.all": {"season": "summer", "rate": 0.5, "rank": "x"}}, "rank is for a quota"),
        (
            {"hunt.all": {"season": "summer", "quota": 5, "rank": "x", "effects": {"x": 1}}},
            "a rank or effects, and not both",
        ),
        (
            {"removal.all": {"season": "summer", "number": 5, "rank": {"calf": "x"}}},
            "rank has nothing for some that compete: adult",
        ),
        ({"survival.all": {"season": "summer", "rate": "1 / x", "sd": 0.1}}, "sd needs a rate"),
        (change("x", to="density") | {"ranges.high.capacity": None}, "high.capacity is missing"),
        (IDEAL_FREE | LABELS, "cannot foresee states.health"),
    ],
)
def test_what_cannot_be_meant_is_refused_before_the_run(changes, words):
    assert re.search(words, refusal(**changes))


def test_variables_that_share_others_are_each_worked_out_once():
    doubling = {f"variables.v{k}": f"v{k + 1} + v{k + 1}" for k in range(60)}
    animals = after("v0", doubling | {"variables.v60": "x"})
    assert animals["y"] == pytest.approx(2.0**60 * animals["x"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"survival.all": {"season": "winter", "rate": {"adult": "year / 2"}}},
            r'year 3: survival.all.rate.adult = "year / 2" gave 1.5 .* a chance.*year = 3',
        ),
        (change("y", to="max(0, log(x))"), r"year 1: change.it.to .* gave nan .* x = -\d"),
        (change("food", to="food / sum(calf)"), r"gave inf for the range low.*sum\(calf\) = 0"),
        (
            change("y", to={"female": "log(x - -50)", "male": "log(x - 2)"}),
            r'change.it.to.male = "log\(x - 2\)" gave nan for an animal \(adult, male',
        ),
        (
            {
                "states.x.start": "1e308",
                "survival.all": {"season": "winter", "rate": 0.9, "effects.x": 2},
            },
            "survival.all.effects gave inf",
        ),
        (change("y", to="normal(0, -1)"), "gave nan"),
        (change("y", to="binomial(3, x)"), "gave nan"),
        ({"states.y.start": "sqrt(x - 9)"}, "year 0: states.y.start"),
        (
            {
                "variables.b": "x / y",
                "survival.all": {"season": "winter", "rate": 0.9, "effects.b": 1},
            },
            r'variables.b = "x / y" gave -?inf .* y = 0',
        ),
        (
            change("h", switch={"a": {"b": "0.6 + 0 * x", "c": 0.6}})
            | {"states.h.labels": ["a", "b", "c"]},
            "change.it.switch gave 1.2",
        ),
    ],
)
def test_a_result_out_of_bounds_stops_the_run_with_its_key_year_and_values(changes, words):
    with pytest.raises(abm.InputError, match=f"replicate 0, .*{words}"):
        abm.run(HERD, changes, workers=1)


def test_only_the_animals_that_an_entry_covers_can_stop_the_run():
    changes = {
        "variables.odd": "1 / female",
        "survival.all": {"season": "winter", "rate": {"adult": "1 / adult", "calf": "7 + x"}},
        "births.none": {"season": "winter", "rate": "0 / female", "effects": {"odd": 1}},
    }
    assert abm.run(HERD, changes, workers=1).census["total"].tolist() == [600] * 4


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("normal(3, 2)", stats.norm(3, 2)),
        *((f"gamma(5, {k})", stats.gamma(k, scale=5 / k)) for k in (0.2, 1, 3, 400)),
        *((f"poisson({m})", stats.poisson(m)) for m in (0.01, 4, 19.9, 20, 300, 5e7, 1e13)),
        *(
            (f"binomial({n}, {p})", stats.binom(round(n), p))
            for n, p in [(1, 0.3), (9.6, 0.5), (50, 0.45), (1000, 0.99), (1e6, 0.2), (1e14, 1e-12)]
        ),
        ("poisson(gamma(30, 2))", stats.nbinom(2, 2 / 32)),
        ("normal(0, 3) + normal(0, 4)", stats.norm(0, 5)),
    ],
)
def test_a_draw_has_its_distribution_in_the_agents_and_its_moments_in_the_theory(text, law):
    values = after(text, {"start.adult.resident": 200_000})["y"]
    scores = np.linspace(-3.5, 3.5, 29)
    edges = np.unique(
        law.ppf(stats.norm.cdf(scores)) if law.std() < 1e6 else law.mean() + law.std() * scores
    )
    edges = edges[law.sf(edges) > 1e-4]
    seen = np.bincount(np.searchsorted(edges, values), minlength=edges.size + 1)
    expected = values.size * np.diff([0, *law.cdf(edges), 1])
    assert stats.chisquare(seen, expected).pvalue > 1e-4

    scenario = HERD | change("y", to=text) | {"states": {"y": {}}, "years": 1}
    theory = abm.run(scenario, workers=1).summary["theory"]
    assert theory["y_mean"] == pytest.approx(law.mean(), abs=1e-3 * law.std())
    assert theory["y_sd"] == pytest.approx(law.std(), rel=5e-3)


def test_a_mean_of_0_gives_0():
    assert not after("gamma(0 * x, 2) + poisson(0 * x) + binomial(0.4, 1)")["y"].any()


def test_a_draw_belongs_to_the_animal_whoever_else_is_alive():
    text = "poisson(gamma(50, 2)) + binomial(100, 0.5) + normal(0, 1)"
    everyone = after(text, years=2)
    some = after(text, {"hunt.cull": {"season": "winter", "rate": 0.4}}, years=2)
    by_id = dict(zip(everyone["id"], everyone["y"], strict=True))
    assert 100 < len(some) < 400
    assert some["y"].tolist() == [by_id[each] for each in some["id"]]
    assert not math.isclose(after(text)["y"].sum(), everyone["y"].sum())


def test_poisson_litters_follow_each_females_own_mean():
    births = {"season": "summer", "litter": "poisson", "rate": {"adult": "0.1 + 2 * (x > 2)"}}
    animals = after(0, {"births.all": births, "start.adult.resident": 40_000})
    litters = np.bincount(animals["mother"], minlength=animals["id"].max() + 1)[animals["id"]]
    could = (animals["age"] > 0) & (animals["sex"] == 0)
    for is_large, mean in enumerate([0.1, 2.1]):
        seen = np.bincount(litters[could & ((animals["x"] > 2) == is_large)].clip(0, 2))
        chances = np.diff([0, *stats.poisson(mean).cdf([0, 1]), 1])
        assert stats.chisquare(seen, seen.sum() * chances).pvalue > 1e-4
