"""The one table reader, on tables as people keep them."""

import csv
import datetime
import io
import warnings
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.files.counts.units import read_counts
from abm.files.herds.matrices import read_matrix
from abm.files.herds.pedigrees import read_pedigree
from abm.files.marked.changes import read_changes
from abm.files.space.habitat import read_points
from abm.files.tables.dates import read_dates
from abm.files.tables.reading import Reading
from abm.files.tables.table import Table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def table(folder, text, **reading):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    return Table(folder / "a.csv", 10**8, ["key"], Reading(**reading))


def column(folder, cells):
    return table(folder, "key\tother\n" + "".join(f"{cell}\tx\n" for cell in cells.split("|")))


DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
DATES += ["%Y.%m.%d 06:00:00", "%m/%d/%Y 6:00 AM", "%A, %d %B %Y", "serial"]
ROWS = st.tuples(
    st.sampled_from(["north", "Sør", "#B-1", "a; b", "x, y", 'the "old" one', "two\nlines"]),
    st.integers(0, 10**7),
    st.integers(-(10**6), 10**6),
    st.dates(datetime.date(2019, 1, 1), datetime.date(2021, 12, 31)),
)


@given(
    st.lists(ROWS, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from([(".", ""), (".", ","), (",", "."), (",", " "), (",", "\xa0"), (".", "'")]),
    st.sampled_from(DATES),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([[], [["Herd records"], []], [["# Made in 2022, by hand"]]]),
    st.sampled_from([str.lower, str.upper, " {} ".format]),
)
def test_any_ordinary_dialect_reads_back(
    tmp_path_factory, rows, delimiter, marks, layout, encoding, end, quoting, top, case
):
    rows = [("first", 850, 25, datetime.date(2020, 1, 31)), *rows]
    rows += [("last", 12, 50, datetime.date(2020, 12, 13))]
    spelt = str.maketrans({".": marks[0], ",": marks[1]})
    writer = csv.writer(
        text := io.StringIO(), delimiter=delimiter, quoting=quoting, lineterminator=end
    )
    writer.writerows([*top, list(map(case, ["key", "count", "mass", "date"]))])
    for label, count, mass, day in rows:
        when = (day - datetime.date(1899, 12, 30)).days if layout == "serial" else f"{day:{layout}}"
        numbers = (x.translate(spelt) for x in (f"{count:,}", f"{mass / 100:,.2f}"))
        writer.writerows([[label, *numbers, when], *[[""] * 4] * (count % 3 == 0)])
    (path := tmp_path_factory.mktemp("table") / "a.csv").write_bytes(
        text.getvalue().encode(encoding)
    )
    read = Table(path, 10**6, ["key"])
    masses = [round(100 * x) for x in read.numbers("mass", -1e9, 1e9, screen=False)]
    counts = read.numbers("count", 0, 1e9, whole=True, screen=False)
    assert (
        list(zip(read.text("key"), counts, masses, read_dates(read, "date"), strict=True)) == rows
    )


SAMPLES = [
    (read_counts, "unit,year,count,harvest\na,2001,5,1\na,2002/03,1 200,\nTotal,2001,5,1\n"),
    (read_counts, "unit;2001;2002;2003\na;1;2;3\nb;4;5;6\n"),
    (abm.read_tracks, "id,date,lon,lat,visible\n" + "a,13/01/21,10.5,60.5,true\n" * 8),
    (abm.read_tracks, "year,month,day,x,y\n2020,1,2,500000,6e6\n2020,2,2,510000,6e6\n"),
    (abm.read_weather, "XX000000001201502SNWD" + "  100  7" * 31 + "\n"),
    (abm.read_weather, "XX000000001,20150101,PRCP,0,,,7,\nXX000000001,20150102,TMAX,5,,G,7,\n"),
    (abm.read_weather, "Date/Time,Snow on Grnd (cm)\n2020-02-01,3\n2020-02-02,4\n"),
    (abm.read_weather, "year,snow_days,snow_depth_cm\n2001,3,40\n2002,4,50\n"),
    (abm.read_histories, "glabel(1)=a;\ntime interval 1 2 1;\n1011\n 2;\n1100 9;\n"),
    (abm.read_histories, "id,ring,date,fate\n1,a,43845,alive\n2,a,43900,alive\n"),
    (read_points, "season,used,elevation\nwinter,1,5\nsummer,0,\nsummer,1,3\n"),
    (read_pedigree, "id,dam,sire\na,0,0\nb,A,\n"),
    (read_matrix, "0,1.5\n0.5,0.9\n"),
    (read_changes, ",resident,migrant\nresident,5,1\nmigrant,2,7\n"),
]


@pytest.mark.parametrize(("reader", "text"), SAMPLES)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 400), st.integers(0, 30), st.text('019 ,;\n#"./-eA(\0²', max_size=5)
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_damage_gives_a_result_or_an_error_that_names_the_file(
    tmp_path_factory, reader, text, edits
):
    for at, cut, added in edits:
        start = at % (len(text) + 1)
        text = text[:start] + added + text[start + cut :]
    (path := tmp_path_factory.mktemp("fuzz") / "a.csv").write_text(text, encoding="utf-8")
    try:
        answer = repr(reader(path))
    except abm.InputError as error:
        answer = str(error) if "a.csv" in str(error) or "record" in str(error) else ""
    assert answer


@pytest.mark.parametrize(
    ("cells", "whole", "expected"),
    [
        ("850|1.936", True, [850, 1936]),
        ("850|1,936", False, [850, 1936]),
        ("0.263|1.936", True, [0.263, 1.936]),
        ("850|1.936", False, [850, 1.936]),
        ("2,5|1,936", False, [2.5, 1.936]),
        ("1.277|1.051", True, [1277, 1051]),
        ("1.234.567|1.936", False, [1234567, 1936]),
        ("1'500|1 500,5", False, [1500, 1500.5]),
    ],
)
def test_a_column_settles_its_thousands(tmp_path, cells, whole, expected):
    assert column(tmp_path, cells).numbers("key", 0, 1e9, whole=whole) == expected


@pytest.mark.parametrize(
    ("cells", "order", "first"),
    [
        ("01/02/21|03/04/21", "dmy", "2021-02-01"),
        ("01/02/21|03/04/21", "mdy", "2021-01-02"),
        ("01/02/21|03/04/21", "ymd", "2001-02-21"),
        ("31/12/98|01/01/99", None, "1998-12-31"),
        ("98-12-30|99-01-01", None, "1998-12-30"),
        ("44228.25|44229", None, "2021-02-01"),
        ("2021-Feb-01", None, "2021-02-01"),
        ("01FEB2021:06:00:00", None, "2021-02-01"),
        ("01/02/21|03/04/21", None, "give --dates dmy or mdy"),
        ("21-02-13|21-02-14|21-03-15", None, "give --dates dmy or ymd"),
        ("13/01/2021|01/13/2021", None, "fit no one order"),
        ("13/01/2021", "mdy", "is not a date"),
        ("18659|18660", None, "is not a date"),
    ],
)
def test_dates_are_read_or_their_order_is_asked_for(tmp_path, cells, order, first):
    read = column(tmp_path, cells)
    read.reading = Reading(dates=order)
    try:
        answer = str(read_dates(read, "key")[0])
    except abm.InputError as error:
        answer = str(error)
    assert first in answer


def test_every_row_that_is_left_out_is_counted(tmp_path):
    text = "key,n\na,1\n#a,2\n# see, also\nkey,n\n#7,3\nA ,4\nSource: the district's files\n"
    with warnings.catch_warnings(record=True, action="always") as said:
        assert table(tmp_path, text).categories("key") == ["a", "#7", "a"]
    words = " ".join(str(each.message) for each in said)
    for part in (
        "comments: 2, from line 3",
        "header are left out: 1 of 5",
        "notes under",
        "A and a",
    ):
        assert part in words


@pytest.mark.parametrize("header", ["# key,n", "#,key,n"])
def test_a_header_may_begin_with_a_hash(tmp_path, header):
    rows = "".join(f"{k}," * header.count(",") + "5\n" for k in range(3))
    assert table(tmp_path, f"# A remark\n{header}\n{rows}").text("key") == ["0", "1", "2"]


@pytest.mark.parametrize("later", ["c,3,ok", 'c,3,"lost', 'c,3,about 5"'])
def test_a_stray_quote_is_refused_with_its_line(tmp_path, later):
    with pytest.raises(abm.InputError, match="line 3: a quote opens here"):
        table(tmp_path, f'key,n,note\na,1,ok\nb,2,"torn\n{later}\nd,4,ok\n')


@pytest.mark.parametrize("note", ['"x; y"', "x; y"])
def test_semicolons_in_notes_do_not_part_cells(tmp_path, note):
    assert table(tmp_path, f"key,note\na,{note}\nb,{note}\nc,{note}\n").text("key") == list("abc")


def book(path, sheets):
    made = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        list(map(sheet.append, rows))
    made.save(path)
    return path


def test_any_sheet_can_be_chosen(tmp_path):
    path = book(tmp_path / "a.xlsx", {"Old": [["key"], [1]], "New data": [["key"], [2]]})
    with pytest.warns(UserWarning, match="'Old' is read, and not Sheet, New data"):
        assert Table(path, 10**6, ["key"]).text("key") == ["1"]
    for sheet in ("new data", "3"):
        assert Table(path, 10**6, ["key"], Reading(sheet)).text("key") == ["2"]
    with pytest.raises(abm.InputError, match="no sheet Newer; it has Sheet, Old"):
        Table(path, 10**6, ["key"], Reading("Newer"))


def test_what_is_past_a_limit_is_refused(tmp_path):
    with pytest.raises(abm.InputError, match="over 5,000 columns"):
        table(tmp_path, "key," + ",".join(map(str, range(40_000))) + "\n1,2\n")
    with zipfile.ZipFile(path := book(tmp_path / "a.xlsx", {}), "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/worksheets/sheet2.xml", "<row>" + "<c><v>1</v></c>" * 10**6)
    with pytest.raises(abm.InputError, match="a row of over 2,000,000 bytes"):
        Table(path, 10**8, ["key"])
    for text in ("a" + '."b c"' * 10**5 + " = 1", "a = " + "[" * 10**5, "[a" + ".b" * 99 + "]"):
        (tmp_path / "a.toml").write_text(text)
        with pytest.raises(abm.InputError, match="nested over 40 deep"):
            abm.load_scenario(tmp_path / "a.toml")
    with zipfile.ZipFile(tmp_path / "a.partmig", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("model.json", " " * 60_000_000)
    with pytest.raises(abm.InputError, match="over 100 times its size"):
        abm.load_model(tmp_path / "a.partmig")
