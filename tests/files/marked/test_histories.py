import datetime
import tempfile
import warnings
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.files.marked import histories
from abm.files.tables.dates import read_dates
from abm.files.tables.table import Table

BIRDS = [("0011", 1), ("1010", 1), ("1100", 1)]
LAYOUTS = {
    "a.inp": "/* two\nlines */\n0011 1;\n/* x */ 1010\t1 ; 1100 1;\t\n",
    "wrapped.inp": "0011\n 1;\n1010\n 1; 1100\n1\n;",
    "split.inp": "00\n11 1;\n11\n00 0;\n10\n10 1;\n11\n00 1;",
    "rmark.inp": "ch freq\n0011 1\n1010 1\n1100 1\n",
    "rings.csv": "# Rings, 2020\nring,ch\n#B-1,0011\n# Checked by Ann, twice\nB-2,1010\n#3,1100\n",
    "numbered.csv": "id,ring,year\n1,a,2003/04\n2,b,2001/02\n3,A,2004/05\n4,b,2003/04\n"
    "5,c,2001/02\n6,c,2002/03\n",
    "words.csv": "ring,y1,y2,y3,y4\nR0,nei,nei,ja,ja\nR1,ja,nei,ja,nei\n"
    "R2,ja,ja,nei,nei\nTotal,2,1,2,1\n",
    "sessions.csv": "ring,session\na,S9\nb,S7\na,S10\nb,S9\nc,S7\nc,S8\n",
    "century.csv": "ring,year\na,00\nb,98\na,01\nb,00\nc,98\nc,99\n",
    "full.csv": "ring,year,sett\n"
    + "".join(f"{ch},{t},{x}\n" for ch, _ in BIRDS for t, x in enumerate(ch)),
    "rmark.txt": "0011 Female\n1010 Male\n1100 Male\n",
    "header.txt": "ch freq\n0011 1\n1010 1\n1100 1\n",
    "bare.txt": "0011\n1010\n1100\n",
    "headed.txt": "H: S: $COV:sex\n0011 1 f\n1010 1 m\n1100 1 m\n",
    "columns.txt": "/* c */\nH:a\tH:b H:c H:d S:\n0 0 1 1 1\n1 0 1 0 1\n1 1 0 0 1\n",
    "history.csv": "Ringed in Tromsø, 2020\n\nBird ID; Capture History ;Mass (g)\n"
    "a;0011;1,5\n;;\nb;1010;2\nc;1100;NA\n",
    "stated.csv": "sep=;\nch;mass\n0011;1\n1010;2\n1100;3\n",
    "wide.csv": "id,sex,2001,2002,2003,2004,cov1\n1,F,0,0,1,1,1\n2,M,1,0,1,0,0\n3,M,1,1,0,0,1\n",
    "blanks.tsv": "id\tt1\tt2\tt3\tt4\n1\t\t\t1\t1\n2\t1\t\t1\t\n3\t1\t1\t\t\n",
    "titled.csv": "Species,Dipper\nTag,metal\nRing no.,year\na,3\nb,1\na,4\nb,3\nc,1\nc,2\n",
    "names.txt": '"ch" "sex"\n"1" "0011" "f"\n"2" "1010" "m"\n"3" "1100" "m"\n',
    "months.csv": "id,June,July,Aug,Sept\n1,N,N,Y,Y\n2,Y,N,Y,N\n3,Y,Y,N,N\n",
    "commas.csv": "H:,S:\n0011,1\n1010,1\n1100,1\n",
    "hours.csv": "id,time,year\na,9,3\nb,8,1\na,9,4\nb,7,3\nc,9,1\nc,6,2\n",
    "grid.csv": "0,0,1,1\n1,0,1,0\n1,1,0,0\n",
    "long.csv": "ring,year\na,2003\nb,2001\na,2004\nb,2003\nc,2001\nc,2002\nc,2002\n",
    "dated.csv": "id,date\na,21 Jan 2020\nb,2020-01-01\na,31/01/2020\nb,2020-01-21\n"
    "c,1 January 2020\nc,2020-01-11\n",
}


def read(folder, text, name="a.csv", **options):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    with warnings.catch_warnings(action="ignore"):
        return abm.read_histories(folder / name, **options)


def pairs(table):
    return list(zip(table["history"], table["count"], strict=True))


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_every_layout_gives_the_same_birds(tmp_path, name, encoding, end):
    assert pairs(read(tmp_path, LAYOUTS[name].replace("\n", end).encode(encoding), name)) == BIRDS


def test_groups_covariates_losses_letters_and_dots(tmp_path):
    text = "/* 7 */ A.B0 2 0 1.5 ;\n/* 8 */ 0AB0 3 -1 . ;\n"
    table = read(tmp_path, text, "a.inp", groups=["m", "f"], covariates=["Body mass"], states="AB")
    assert pairs(table) == [("A.B0", 2), ("0AB0", 3), ("0AB0", -1)]
    assert table[["group", "id"]].to_numpy().tolist() == [["m", "7"], ["m", "8"], ["f", "8"]]
    assert (table.index.tolist(), table["body_mass"].iloc[0]) == ([1, 2, 2], 1.5)


@pytest.mark.parametrize(
    ("text", "animals", "columns"),
    [
        ("101 1 0 95;\n110 0 1 88;", 2, "1 covariate"),
        ("/* from 2 groups of rivers */ 101 1 95;\n110 1 88;", 2, "1 covariate"),
        ("101 12 7;\n110 3 0;", 22, "2 group"),
        ("101 12 0.5;\n110 3 2;", 15, "1 covariate"),
    ],
)
def test_a_guess_between_groups_and_covariates_is_said(tmp_path, text, animals, columns):
    (tmp_path / "a.inp").write_text(text)
    with pytest.warns(UserWarning, match=columns):
        assert abm.read_histories(tmp_path / "a.inp")["count"].sum() == animals


def test_sightings_keep_gaps_states_and_the_animals_own_covariates(tmp_path):
    text = "id,year,site,sex,wind\na,1,north,f,3\na,4,south,f,5\nb,2,north,m,1\n"
    table = read(tmp_path, text, states="AB")
    assert table["history"].tolist() == ["A0.B", "0A.0"]
    assert list(table) == ["history", "count", "id", "sex", "group"]
    dated = "id,date\na,2020-01-01\na,2020-01-11\nb,2020-01-21\na,2020-02-20\n"
    assert read(tmp_path, dated).attrs["intervals"] == [1, 1, 3]
    assert read(tmp_path, dated, period=15)["history"].tolist() == ["10.1", "01.0"]


def workbook(path, rows, layout="General"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = layout
    book.save(path)
    return path


def test_excel_keeps_the_zeros_that_it_shows_and_no_others_are_guessed(tmp_path):
    path = tmp_path / "a.xlsx"
    assert (
        pairs(abm.read_histories(workbook(path, [["Title"], ["ch"], ["0011"], ["1010"], ["1100"]])))
        == BIRDS
    )
    assert (
        pairs(abm.read_histories(workbook(path, [["ch"], [11], [1010], [1100]], "0000"))) == BIRDS
    )
    with pytest.raises(abm.InputError, match=r"line 2: .*eaten the leading zeros"):
        abm.read_histories(workbook(path, [["ch"], [11], [1010], [1100]]))
    with pytest.raises(abm.InputError, match="lost digits"):
        abm.read_histories(workbook(path, [["ch"], [1111111111111111111.0]]))
    table = Table(
        workbook(path, [["date"], [datetime.date(2020, 2, 1)]], "yyyy-mm-dd"), 10**6, ["date"]
    )
    assert read_dates(table, "date") == [datetime.date(2020, 2, 1)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.inp", "101 1;\n1101 1;\n011 1;", "line 2: .* unequal length"),
        ("a.inp", "101 1;\n1?1 1;", r"line 2: '\?' is an unknown symbol"),
        ("a.inp", "101 1;\n110 1;\n1O1 1;", "line 3: 'O' is an unknown symbol"),
        ("a.inp", "101 1;\n110 1\n011 1;", "line 2: .* semicolon"),
        ("a.inp", "101 1;\n110 1 011 1;\n111 1;", "line 2: .* semicolon"),
        ("a.inp", "101 1;\n/* open\n110 1;", "line 2: this comment is not closed"),
        ("a.inp", "/* open\n101 1;\n/* next */ 110 1;", "line 1: this comment is not closed"),
        ("a.inp", "101 1;\n110;", "line 2: .* needs a frequency"),
        ("a.inp", "101 1;\n110 1.5;", "line 2: .* whole number"),
        ("a.inp", "101 x;", "line 1: 'x' is not a number"),
        ("a.inp", "", "no encounter histories"),
        ("a.csv", "ch,sex\n1010,f\n11,m\n", "line 3: .* eaten the leading zeros"),
        ("a.csv", "ch\n1.01E+18\n", "line 2: .* lost digits"),
        ("a.csv", "t1,t2,t3\n1,0,1\n1,1,yes\n1,0,0\n", "line 3: 'yes' under t3"),
        ("a.csv", "t1,t2,sex,x3\n1,0,f,1\n", "which columns are the occasions"),
        ("a.csv", "y1,y2,Sex (1=M)\n1,0,1\n", "which columns are the occasions"),
        ("a.csv", "2003,2002,2001\n1,0,1\n", "from the earliest"),
        ("a.csv", "ring,ch,N\na,101,2\n", "may not be a number of animals"),
        ("a.csv", "ring,year,session\na,2001,1\na,2002,1\n", "several years"),
        (
            "a.csv",
            "ch,Females\n" + "".join(f"1{k:03b},{k}\n" for k in range(8)),
            "--frequency females",
        ),
        (
            "a.csv",
            "ring,year,alive\na,1,Y\na,2,N\n",
            "line 3: by alive, this animal was found dead",
        ),
        ("a.txt", "101 12\n110 3\n", "frequency or a covariate"),
        ("a.csv", "id,date\na,01/02/2020\nb,03/04/2020\n", "day-first or month-first"),
        ("a.csv", "id,year,state\na,1,A\na,1,B\n", "line 3: .* two states"),
        ("a.xlsx", b"PK\x03\x04junk", "damaged"),
    ],
)
def test_faults_are_named_with_their_line(tmp_path, name, text, message):
    with pytest.raises(abm.InputError, match=message):
        read(tmp_path, text, name)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.inp").open("wb") as file:
        file.truncate(histories.MOST_BYTES + 1)
    with pytest.raises(abm.InputError, match="limit of 50,000,000 bytes"):
        abm.read_histories(tmp_path / "a.inp")


@given(
    st.sampled_from(list(LAYOUTS)),
    st.integers(0, 99),
    st.integers(0, 4),
    st.text('01 ,;\n\t/*".-A:', max_size=4),
)
def test_any_damage_gives_histories_or_a_clear_error(name, at, cut, added):
    text = LAYOUTS[name]
    at %= len(text)
    with tempfile.TemporaryDirectory() as folder:
        try:
            lengths = read(Path(folder), text[:at] + added + text[at + cut :], name)[
                "history"
            ].str.len()
        except abm.InputError:
            lengths = [4]
    assert len(set(lengths)) == 1


def test_gaps_in_headers_are_intervals_and_a_yearly_period_holds_one_season(tmp_path):
    assert read(tmp_path, "1981,1982,1983,1986\n1,0,1,1\n").attrs["intervals"] == [1, 1, 3]
    dated = "id,date\na,2001-06-01\na,2002-04-20\nb,2002-06-20\nb,2003-05-01\n"
    assert read(tmp_path, dated, period=365)["history"].tolist() == ["110", "011"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ring,year,status\na,1,seen\na,2,caught\n", "not used: status"),
        ("ring,year\nR1,1\nr1,2\n", "read as one: r1 and R1"),
        ("ch\n" + "101000\n100010\n" * 10, "live and dead"),
    ],
)
def test_likely_slips_are_warned_of(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(UserWarning, match=message):
        abm.read_histories(tmp_path / "a.csv")


def test_a_spreadsheets_day_numbers_are_dates(tmp_path):
    table = read(tmp_path, "id,date\na,43845\nb,43845\na,43876\nb,43938\n")
    assert table["history"].tolist() == ["110", "101"]
    assert table.attrs["intervals"] == pytest.approx([2 / 3, 4 / 3])


def test_marks_statements_name_the_groups_and_give_the_intervals(tmp_path):
    text = "proc title Owls;\nproc chmatrix occasions=3 groups=2 etype=Live;\nglabel(1)=Males;\n"
    text += "glabel(2)=Old females;\ntime interval 1 2;\n101 3\n 1;\n110 0 2;\nproc stop;"
    table = read(tmp_path, text, "a.inp")
    assert table["group"].tolist() == ["Males", "Old females", "Old females"]
    assert (pairs(table), table.attrs["intervals"]) == (
        [("101", 3), ("101", 1), ("110", 2)],
        [1, 2],
    )


def test_columns_can_be_named(tmp_path):
    text = "id,fugl,sett,antall\n1,a,0011,1\n2,b,1010,1\n3,c,1100,1\n"
    table = read(tmp_path, text, animal="Fugl", history="sett", frequency="antall")
    assert (pairs(table), table["id"].tolist()) == (BIRDS, ["a", "b", "c"])


@pytest.mark.parametrize(
    ("text", "live"),
    [
        ("ch freq\n101100 5\n100010 5\n110000 5\n001001 5\n", ["110", "101", "100", "010"]),
        ("ch\n" + "120\n101\n" * 5, ["100", "101"]),
        ("ring,year,status\na,1,alive\na,2,Found dead\nb,1,alive\nb,2,alive\n", ["10", "11"]),
    ],
)
def test_dead_encounters_are_never_taken_for_live_ones(tmp_path, text, live):
    with pytest.raises(abm.InputError, match="--live-dead"):
        read(tmp_path, text)
    assert read(tmp_path, text, live_dead=True)["history"].unique().tolist() == live
    assert read(tmp_path, text, live_dead=False)["history"].unique().tolist() != live
