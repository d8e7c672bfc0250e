"""Indices, studbooks and matrices as they are published, and a command's other files."""

import calendar
import tomllib

import numpy as np
import pandas as pd
import pytest

import abm
from abm.analyses.fits.life_cycles import from_matrix
from abm.files.counts.units import read_counts, read_detection
from abm.files.herds.draws import read_draws
from abm.files.herds.founders import read_animals
from abm.files.herds.matrices import read_matrix
from abm.files.herds.pedigrees import read_pedigree
from abm.files.marked.tactics import read_tactics
from abm.files.tables.other_files import OtherFiles
from abm.files.tables.reading import Reading
from abm.files.weather.climate import read_climate
from abm.models.core.loading import load_scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

YEARS, MONTHS = range(2001, 2005), list(calendar.month_abbr)[1:]
VALUES = np.random.default_rng(1).normal(size=(4, 12)).round(2)
BY_YEAR = pd.DataFrame(VALUES, pd.RangeIndex(2001, 2005, name="year"), MONTHS)


def write(folder, text, name="a.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def workbook(folder, **sheets):
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        for title, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=title, index=False)
    return folder / "a.xlsx"


def long(form):
    return "".join(
        form.format(y=y, m=m + 1, x=x, name=MONTHS[m], start=y + m / 12, middle=y + (m + 0.5) / 12)
        + "\n"
        for y, row in zip(YEARS, VALUES, strict=True)
        for m, x in enumerate(row)
    )


def by_day():
    days = pd.date_range("2001", "2004-12-31")
    return "".join(f"{x.year} {x.day_of_year} {VALUES[x.year - 2001, x.month - 1]}\n" for x in days)


TWO_SERIES = BY_YEAR.add_prefix("nao_").join(BY_YEAR.add_prefix("ao_") + 1).to_csv()
INDICES = {
    "titles": "Monthly NAO index\nScaled by the mean of each month\nYEAR MONTH INDEX\n"
    + long("{y} {m} {x}"),
    "a title as wide as the table": "Monthly NAO index\nYEAR MONTH INDEX\n" + long("{y} {m} {x}"),
    "a long title": "NAO by year and month\nYEAR MONTH INDEX\n" + long("{y} {m} {x}"),
    "a source": "year month nao\n" + long("{y} {m} {x}") + "Source: a paper of long ago\n",
    "decimal years": long("{start:.4f} {x}"),
    "middles": "time,nao\n" + long("{middle:.2f},{x}"),
    "not decimal years": "time,nao\n" + long("{y}.{m:02},{x}"),
    "exponents": long("{y:.7e} {m:.7e} {x:.7e}"),
    "year and name": "month,nao\n" + long("{y} {name},{x}"),
    "days of the year": "Year Day NAO\n" + by_day(),
    "initials": BY_YEAR.to_csv(header=list("JFMAMJJASOND")),
    "numbered": BY_YEAR.to_csv(header=[f"NAO_{k}" for k in range(1, 13)]),
    "R's names": BY_YEAR.to_csv(index_label="V1", header=[f"V{k}" for k in range(2, 14)]),
    "turned": BY_YEAR.T.to_csv(index_label="Month"),
    "fill values": BY_YEAR.to_csv() + "2005,***,-9.96921e+36" + ",0" * 10,
    "two series": TWO_SERIES,
}


@pytest.mark.parametrize("layout", INDICES)
def test_an_index_gives_each_years_own_months(tmp_path, layout):
    found = read_climate([write(tmp_path, INDICES[layout])], ["nao"], months=[1, 2, 3])["nao"]
    assert found.to_dict() == pytest.approx(BY_YEAR.iloc[:, :3].mean(axis=1).to_dict())


def test_one_series_of_months_is_never_taken_for_another(tmp_path):
    found = read_climate([path := write(tmp_path, TWO_SERIES)], ["nao", "ao"])
    assert (found["ao"] - found["nao"]).tolist() == pytest.approx([1] * 4)
    with pytest.raises(abm.InputError, match="no column pdo"):
        read_climate([path], ["pdo"])


def test_an_index_is_found_by_its_sheet_and_in_parquet(tmp_path):
    book = workbook(tmp_path, AO=(BY_YEAR + 1).reset_index(), NAO=BY_YEAR.reset_index())
    BY_YEAR.to_parquet(tmp_path / "a.parquet")
    for path in (book, tmp_path / "a.parquet"):
        found = read_climate([path], ["nao"])["nao"]
        assert found.to_dict() == pytest.approx(BY_YEAR.mean(axis=1).to_dict())


def test_minus_nine_in_an_index_is_not_used_silently(tmp_path):
    cells = [-1.6, 1.9, -9, 0.2, -0.3, 0.7]
    text = "year,nao\n" + "".join(f"{2001 + k},{x}\n" for k, x in enumerate(cells))
    with pytest.warns(UserWarning, match="except for -9 on line 4"):
        read_climate([write(tmp_path, text)], ["nao"])


def test_true_nines_can_be_kept(tmp_path):
    path = write(tmp_path, "year,count\n2001,120\n2002,999\n2003,150\n")
    with pytest.warns(UserWarning, match='give "none"'):
        assert read_counts(path)["count"].max() == 150
    assert read_counts(path, Reading(missing="none"))["count"].max() == 999


@pytest.mark.parametrize("top", ["Count (thousands)", "count [x1000]", "count\n,thousands"])
def test_thousands_of_animals_are_not_read_as_animals(tmp_path, top):
    path = write(tmp_path, f"year,{top}\n2001,5\n2002,6\n")
    with pytest.raises(abm.InputError, match="in full"):
        read_counts(path)
    assert read_counts(path, whole=False)["count"].tolist() == [5, 6]


@pytest.mark.parametrize("age", ["Age (months)", "age [d]"])
def test_ages_must_be_in_years(tmp_path, age):
    path = write(tmp_path, f"id,year,tactic,dam,{age}\na,2001,migrant,,9\nb,2001,resident,,4\n")
    with pytest.raises(abm.InputError, match="must be in years"):
        read_animals(path, {}, [], 30)
    with pytest.raises(abm.InputError, match="must be in years"):
        read_tactics(path, Reading())


def last(path):
    book = read_pedigree(path)
    return book.inbreeding()[book.listed - 1]


FAMILY = "B 1 0 0 1 -9\nB 2 0 0 2 -9\nB 3 1 2 2 -9\nB 4 1 3 1 -9\n"
BODY = "\n1,0,0\n2,0,0\n3,1,2\n4,1,3\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.fam", FAMILY),
        ("a.ped", FAMILY.replace("\n", " A G\n")),
        ("a.fam", "A 3 0 0 1 1\nA 1 0 0 2 1\n" + FAMILY),
        ("a.txt", "ped id father mother sex affected\nA 3 0 0 1 1\n" + FAMILY),
        *(("a.csv", top + BODY) for top in ("id,fid,mid", "id,ram,ewe", "Ind,Parent1,Parent2")),
        ("a.csv", "id,genetic_father,genetic_mother" + BODY),
        ("a.csv", "id,sire,dam\nA001,,\nA002,,\nA003,A1,a-2\nA004,A1,A3\n"),
        ("a.csv", 'id,sire,dam\n1001,,\n2,,\n3,"1,001",#2\n4,1001,#3\n'),
        ("a.csv", "id,sire,dam\nA,WILD,WILD\nB,WILD,WILD\nWild,A,B\nC,Wild,B\n"),
        ("a.csv", "id,sire,dam,event\n1,,,Capture\n2,,,Capture\n3,1,2,Birth\n,,,Loan\n4,1,3,Birth"),
    ],
)
def test_a_mating_of_parent_and_young_is_seen(tmp_path, name, text):
    assert last(write(tmp_path, text, name)) == 0.25


def test_an_id_of_two_families_is_refused_as_the_parent_in_a_third(tmp_path):
    with pytest.raises(abm.InputError, match="the id 1 is repeated"):
        last(write(tmp_path, "family,id,sire,dam\nA,1,,\nB,1,,\nC,2,1,\n"))


HALF_SIBS = "id,dam,sire\nAda,,\nBea,,\nCleo,Ada,{0}\nDirk,Bea,{0}\nEmil,Cleo,Dirk\n"


@pytest.mark.parametrize("code", ["(unknown)", "sire unknown", "Unknown/Wild", "\\N", "_", "#REF!"])
def test_a_phrase_for_an_unknown_sire_is_no_animal(tmp_path, code):
    assert last(write(tmp_path, HALF_SIBS.format(code))) == 0


@pytest.mark.parametrize("name", ["Wild", "U"])
def test_a_sire_named_like_a_code_is_real_if_he_has_a_row(tmp_path, name):
    with pytest.warns(UserWarning, match=f"the sire {name} has a row"):
        assert (
            last(write(tmp_path, HALF_SIBS.format(name).replace("\n", f"\n{name},,\n", 1))) == 0.125
        )
    assert last(write(tmp_path, HALF_SIBS.format(f"{name} Bill"))) == 0.125


@pytest.mark.parametrize(
    ("column", "dead", "alive", "living"),
    [
        ("state", "Dead", "alive", [1]),
        ("notes", "died 2019", "mother dead", [1]),
        ("status", "\u2020", "active", [1]),
        ("cause_of_death", "wolf", "", [1]),
        ("death_date", "2020-01-01", "0000-00-00", [1]),
        ("dam_status", "dead", "alive", [0, 1]),
    ],
)
def test_the_dead_are_known_in_any_column_about_them(tmp_path, column, dead, alive, living):
    path = write(tmp_path, f"id,age,{column}\nAda,9,{dead}\nBea,4,{alive}\n")
    assert read_animals(path, {}, [], 30)[1].tolist() == living


def test_a_living_founder_with_no_age_is_named(tmp_path):
    with pytest.warns(UserWarning, match="have no age, count only as ancestors: Ada"):
        read_animals(write(tmp_path, "id,age,status\nAda,,alive\nBea,4,alive\n"), {}, [], 30)


@pytest.mark.parametrize(
    "text",
    [
        "-,-,5\n.3,.2,2\n-,.4,.5\n",
        ",,5\n.3,.2,2\n,.4,.5\n",
        ",a,b,c\na,-,-,5\nb,.3,.2,2\nc,-,.4,.5\n",
        ",0,1,2\n0,,,5\n1,.3,.2,2\n2,,.4,.5\n",
        "     [,1] [,2] [,3]\n[1,]  0.0  0.0  5.0\n[2,]  0.3  0.2  2.0\n[3,]  0.0  0.4  0.5\n",
        ",10,20,30\n1,0,0,5\n2,.3,.2,2\n3,0,.4,.5\n",
        "stage,a,b,c\n1,-,-,5\n2,.3,.2,2\n3,0,.4,.5\n",
        ",0,0,5\n,.3,.2,2\n,0,.4,.5\n",
        "a,,,5\nb,.3,.2,2\nc,,.4,.5\n",
        "[0 0 5; 0.3 0.2 2; 0 0.4 0.5]\n",
        "[[0, 0, 5],\n [0.3, 0.2, 2],\n [0, 0.4, 0.5]]\n",
    ],
)
def test_a_matrix_is_read_as_it_is_printed(tmp_path, text):
    assert read_matrix(write(tmp_path, text)).tolist() == [[0, 0, 5], [0.3, 0.2, 2], [0, 0.4, 0.5]]


def test_a_matrix_never_loses_a_stage_to_a_missing_rate(tmp_path):
    with pytest.raises(abm.InputError, match="line 1"):
        read_matrix(write(tmp_path, "NA,NA,5\n.3,.2,2\n.1,.4,.5\n"))


def test_rounded_survivals_may_sum_to_a_thousandth_over_one(tmp_path):
    scenario = tomllib.loads(from_matrix(write(tmp_path, "0,0,2\n.5,.334,0\n0,.667,.9\n")))
    assert list(scenario["births"]) == ["births"]


def test_draws_come_from_the_sheet_that_is_named(tmp_path):
    key = "survival.s.rate"
    path = workbook(tmp_path, Notes={"by": ["me"]}, Old={key: [0.5, 0.6]}, Bad={key: [2, 3]})
    assert read_draws(path)[1].tolist() == [[0.5], [0.6]]
    herd = {"model": "lifecycle", "start": 9, "survival": {"s": {"rate": 0.5}}}
    with pytest.raises(abm.InputError, match="must be from 0 to 1"):
        load_scenario(herd | {"draws": {"file": str(path), "sheet": 3}})


def test_another_file_has_its_own_sheet_and_columns(tmp_path):
    seen = {"Zone": ["a"], "p": [0.7], "se": [0.1]}
    path = workbook(tmp_path, Old={"mean": [0.2], "sd": [0.1]}, New=seen)
    settings = {"detection.sheet": "New", "detection.mean": "p", "detection.sd": 3}
    main = Reading("Counts", columns={"unit": "Zone", "year": "Winter"})
    reading = OtherFiles(settings, {"detection": path}).reading("detection", ["mean", "sd"], main)
    assert read_detection(path, reading).iloc[0].tolist() == [0.7, 0.1, "a"]


@pytest.mark.parametrize(
    ("key", "reason"),
    [
        ("sheet", "FILE.sheet"),
        ("detection.sheet", "needs a file"),
        ("climate.yr", "has no yr"),
        ("climate.sheet", "no sheet Z"),
        ("climate.year", "no column Z"),
    ],
)
def test_a_setting_for_another_file_is_used_or_refused(tmp_path, key, reason):
    path = workbook(tmp_path, A={"year": YEARS, "count": [5, 6, 7, 8], "nao": VALUES[:, 0]})
    with pytest.raises(abm.InputError, match=reason):
        abm.fit_counts(path, climate=path, covariates="nao:0", read={key: "Z"})
