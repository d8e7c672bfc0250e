"""Climate indices, in the layouts in which they are published."""

import calendar
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.files.tables.reading import Reading
from abm.files.weather.climate import read_climate
from abm.files.weather.index_files import SEASONS
from abm.models.lifecycle.variables.weather_files import series_on_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

YEARS = range(2001, 2007)
VALUES = np.random.default_rng(1).normal(size=(6, 12)).round(2)
MONTHS = list(calendar.month_abbr)[1:]
WINTER = [12, 1, 2, 3]


def wide(gap=" ", mark="", values=VALUES, end=""):
    rows = (
        gap.join([f"{y}{mark}", *(f"{x:.2f}" for x in row)])
        for y, row in zip(YEARS, values, strict=True)
    )
    return "".join(f"{row}{end}\n" for row in rows)


def long(form):
    return "".join(
        form.format(y=y, m=m, x=x, name=MONTHS[m - 1], season=SEASONS[m - 1].upper()) + "\n"
        for y, row in zip(YEARS, VALUES, strict=True)
        for m, x in enumerate(row, 1)
    )


HEAD = " ".join(MONTHS)
LAYOUTS = {
    "by month": f"Year {HEAD}\n" + wide(),
    "commas": f"Year,{','.join(MONTHS)}\n" + wide(",") + "2007,0.1,0.2,,,,,,,,,,\n",
    "no header over the years": f" An index of 12 stations\n   {HEAD}\n"
    + wide()
    + "2007 0.1 -999.",
    "a blank header over them": f",{','.join(map(str, range(1, 13)))}\n" + wide(","),
    "no header": wide(),
    "no header, and a mean": wide(end=" 0.00") + "2007 0.10" + " -99.99" * 12,
    "suffixes, and a mean": f"Year,{','.join(f'{m}-x' for m in MONTHS)},Mean\n"
    + wide(",", end=",0"),
    "prose": f'INDEX\n\nSee Hare, Zhang, 1997:\n"warm" years\n\nYEAR {HEAD}\n\n'
    + wide(mark="**")
    + "2007** 0.1 0.2\n\n** Derived from other fields\nURL: none\n",
    "run together": f"YEAR {HEAD}\n" + wide() + "2007 0.1" + "-999.9" * 11,
    "two tables": f"ANOMALY\nYEAR {HEAD}\n{wide()}SCALED\nYEAR {HEAD}\n{wide(values=2 * VALUES)}",
    "psl": " 2001 2007\n" + wide() + "2007 0.1" + " -7.0" * 11 + "\n -7\n" + ' a, b; "c\n' * 20,
    "seasons": f"Year {' '.join(SEASONS).upper()}\n" + wide(),
    "norwegian": "År;jan;feb;mar;apr;mai;jun;jul;aug;sep;okt;nov;des\n"
    + wide(";").replace(".", ","),
    "row names": f'"","Year",{",".join(MONTHS)}\n'
    + "".join(f'"{k}",{row}\n' for k, row in enumerate(wide(",").split(), 1)),
    "long": "year,month,nao\n" + long("{y},{m},{x}"),
    "long, of another name": "YR MON PC1\n" + long("{y} {m} {x}"),
    "long, with names": "Year,Month,Value\n" + long("{y},{name},{x}"),
    "long, with no header": long(" {y} {m:4} {x:8}"),
    "several indices": "Notes on them\nyyyy mm NAO EA\n" + long("{y} {m} {x} 1.00"),
    "running seasons": "SEAS YR TOTAL ANOM\n" + long("{season} {y} 26.5 {x}"),
    "compact dates": "An index\nUnits: none\nDate,Value\n" + long("{y}{m:02},{x}"),
    "dates": "Date, The index, missing value -9999\n" + long("{y}-{m:02}-01, {x}"),
    "dates, with no header": long("{y}-{m:02}-01,{x}"),
    "units": "time,NAO\nUTC,Normalized\n" + long("{y}-{m:02}-01T00:00:00Z,{x}"),
    "by day": "year,month,day,nao_index\n"
    + "".join(long(f"{{y}},{{m}},{day},{{x}}") for day in range(1, 29)),
}


def read(folder, text, months=None, name="nao", **reading):
    (path := folder / "index.txt").write_text(text, encoding="utf-8")
    return read_climate([path], [name], Reading(**reading), months)[name].dropna()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_years_mean_and_the_winters(tmp_path, layout):
    whole = read(tmp_path, LAYOUTS[layout])
    assert whole.to_dict() == pytest.approx(dict(zip(YEARS, VALUES.mean(axis=1), strict=True)))
    winters = (VALUES[:-1, 11] + VALUES[1:, :3].sum(axis=1)) / 4
    found = read(tmp_path, LAYOUTS[layout], WINTER)
    assert found.to_dict() == pytest.approx(dict(zip(YEARS[1:], winters, strict=True)))


@given(first=st.integers(1, 12), count=st.integers(1, 12))
def test_any_run_of_months_counts_in_the_year_in_which_it_ends(tmp_path_factory, first, count):
    months = [(first + step - 1) % 12 + 1 for step in range(count)]
    found = read(tmp_path_factory.getbasetemp(), LAYOUTS["by month"], months)
    end = 12 * 2 + months[-1]
    assert found[2003] == pytest.approx(VALUES.ravel()[end - count : end].mean())


@pytest.mark.parametrize("code", ["-99.99", "99.99", "-99.9", "9999", "-999.9", "-9.99", "-99"])
def test_a_code_is_a_missing_value_and_takes_its_year_along(tmp_path, code):
    with pytest.warns(UserWarning, match=f"{code} is read as missing"):
        by_year = read(tmp_path, f"year,nao\n2001,0.5\n2002,{code}\n2003,-1\n")
    assert by_year.to_dict() == {2001: 0.5, 2003: -1}
    text = LAYOUTS["by month"].replace(f"2002 {VALUES[1, 0]:.2f}", f"2002 {code}")
    assert 2002 not in read(tmp_path, text)
    assert 2002 in read(tmp_path, text, [6, 7])


@pytest.mark.parametrize("top", ["", "Station-based winter index of the north\n", "NAO index\n"])
def test_years_and_values_need_no_header(tmp_path, top):
    assert read(tmp_path, top + "2001 0.5\n2002 -1\n").to_dict() == {2001: 0.5, 2002: -1}


def test_the_second_of_two_tables_can_be_chosen(tmp_path):
    with pytest.warns(UserWarning, match="there are 2 tables"):
        first = read(tmp_path, LAYOUTS["two tables"])
    assert read(tmp_path, LAYOUTS["two tables"], sheet="2").tolist() == pytest.approx(2 * first)


@pytest.mark.parametrize(
    ("text", "months", "words"),
    [
        ("year,nao\n2001,1\n2002,2\n", WINTER, "one value of nao a year"),
        ("year,wind\n2001,1\n2002,2\n", None, "no column nao"),
        ("year,month,a,b\n" + long("{y},{m},{x},1"), None, "no column nao"),
        ("year,month,nao\n2001,1,1\n2001,2,2\n", None, "It has the months 1-2"),
        ("year,month,nao\n2001,1,1\n2001,1,2\n", [1], "line 3: this date came before"),
        (f"Year {' '.join(MONTHS[9:] + MONTHS[:9])}\n" + wide(), None, "from October on"),
        (LAYOUTS["by month"], [1, 2, 3, 12], "order of time"),
        (LAYOUTS["by month"], [1, 1], "once each"),
        (LAYOUTS["by month"], [13], "from 1 to 12"),
        (LAYOUTS["by month"], [], "from 1 to 12"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(tmp_path, text, months, words):
    with pytest.raises(abm.InputError, match=words):
        read(tmp_path, text, months)


def test_a_short_row_is_not_shifted_into_january(tmp_path):
    with pytest.warns(UserWarning, match="line 2 has fewer than twelve months"):
        assert 2000 not in read(tmp_path, f"Year {HEAD}\n2000      0.1 0.2\n" + wide(), [1, 2])


def test_several_indices_go_by_their_files_names(tmp_path):
    (tmp_path / "nao.txt").write_text(wide())
    (tmp_path / "pdo_latest.txt").write_text(wide(values=VALUES + 1))
    both = read_climate(sorted(tmp_path.iterdir()), ["pdo", "nao"])
    assert (both["pdo"] - both["nao"]).tolist() == pytest.approx([1] * 6)


def test_an_index_may_come_with_a_stations_file(tmp_path):
    (tmp_path / "a.csv").write_text(LAYOUTS["units"])
    (tmp_path / "b.csv").write_text("DATE,DSND\n2002-02,3\n2002-03,4\n")
    both = read_climate(sorted(tmp_path.iterdir()), ["snow_days", "nao"], months=[1])
    assert both.loc[2002].tolist() == [7, VALUES[1, 0]]


def test_counts_in_the_first_column_are_not_taken_for_years(tmp_path):
    text = "count,winter,nao\n1200,2001,1\n1950,2002,2\n1400,2003,3\n"
    assert read(tmp_path, text).to_dict() == {2001: 1, 2002: 2, 2003: 3}


def scenario(**weather):
    return {
        "model": "lifecycle",
        "years": 3,
        "start": 100,
        "births": {"b": {"rate": 0.25}},
        "survival": {"winter": {"rate": 0.8, "effects": {"nao": 0.2}}},
        "weather": {"nao": weather},
    }


def test_a_scenario_names_the_months_and_keeps_its_theory(tmp_path):
    (path := tmp_path / "i.data").write_text(LAYOUTS["psl"])
    given = scenario(file=str(path), months=WINTER)
    values = series_on_file(abm.load_scenario(given).weather)["nao"]
    assert values[2002] == pytest.approx((VALUES[0, 11] + VALUES[1, :3].sum()) / 4)
    plain = tmp_path / "plain.csv"
    values.to_csv(plain)
    assert str(abm.theory(given)) == str(abm.theory(scenario(file=str(plain))))


def test_a_scenario_names_the_sheet_the_columns_and_the_codes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["year", "nao"])
    book.active.append([2001, 7])
    sheet = book.create_sheet("Mine")
    for row in [["a", "Winter", "b"], *([5, 2001 + k, x] for k, x in enumerate([1, 2, 3, -1]))]:
        sheet.append(row)
    book.save(path := tmp_path / "i.xlsx")
    given = scenario(file=str(path), sheet="Mine", column=3, headers={"year": 2}, missing=-1)
    values = series_on_file(abm.load_scenario(given).weather)["nao"]
    assert values.to_dict() == {2001: 1, 2002: 2, 2003: 3}


@pytest.mark.parametrize("keys", [{"months": [1]}, {"sheet": 1}, {"missing": [-9]}])
def test_the_keys_about_a_file_need_one(keys):
    with pytest.raises(abm.InputError, match="needs a file"):
        abm.load_scenario(scenario(sd=1, **keys))


def test_a_covariate_beside_dated_counts_is_still_by_year(tmp_path):
    table = pd.DataFrame({"year": [2001, 2001, 2002], "count": [5, 6, 7], "nao": [1, 1, 2]})
    text = table.assign(date=["2001-01-15", "2001-02-20", "2003-01-02"]).to_csv(index=False)
    with warnings.catch_warnings(action="error"):
        assert read(tmp_path, text).to_dict() == {2001: 1, 2002: 2}
