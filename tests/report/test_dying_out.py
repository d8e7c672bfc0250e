"""A report's opening says when the population was lost."""

import pytest

import abm
from tests.report.reading import opening_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DOOMED = {"model": "lifecycle", "start": 40, "years": 30, "seed": 1, "survival.road.rate": 0.5}


def first_years_below(result, floor):
    return result.census.query(f"total < {floor}").groupby("replicate")["year"].min()


def in_words(years):
    assert years.min() < years.max() < 30
    return (
        f"between year {years.min()} and year {years.max()}, "
        f"and on average in year {years.mean():.1f}."
    )


def test_a_run_says_when_its_replicates_died_out(tmp_path):
    years = first_years_below(abm.run(DOOMED, replicates=8, out=tmp_path), 1)
    said = opening_of(tmp_path)
    assert f"No animals are left from year {years.max()} on." in said
    assert f"That happened {in_words(years)}" in said
    assert "by year 30" not in said


def test_with_a_floor_it_gives_the_fall_and_the_dying_out(tmp_path):
    result = abm.run(DOOMED, replicates=8, floor=10, out=tmp_path)
    said = opening_of(tmp_path)
    assert f"That happened {in_words(first_years_below(result, 10))}" in said
    assert f"It died out in 8 replicates, {in_words(first_years_below(result, 1))}" in said


def test_one_replicate_has_one_year_for_each(tmp_path):
    result = abm.run(DOOMED, replicates=1, floor=10, out=tmp_path)
    fell, died = (first_years_below(result, floor)[0] for floor in (10, 1))
    assert f"below 10 animals in year {fell}. It died out in year {died}." in opening_of(tmp_path)


@pytest.mark.parametrize("each", ["setting", "option"])
def test_a_study_gives_the_mean_years(each, tmp_path):
    design = {"vary": {"survival.road.rate": [0.3, 0.6]}}
    if each == "option":
        design = {"treatments": {"open": {}, "fenced": {"survival.road.rate": 0.6}}}
    result = abm.sweep(DOOMED, **design, replicates=4, out=tmp_path)
    first, last = (
        result.census.query("total == 0")
        .groupby(["point", "replicate"])["year"]
        .min()
        .groupby("point")
        .mean()
    )
    when = f"from year {first:.1f} to year {last:.1f}, depending on the {each}."
    assert when in opening_of(tmp_path)
