import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import InputError
from abm.files.marked.changes import read_changes

TABLE = [[22.4, 19, 3], [2, 17, 8], [0, 4, 26]]


@pytest.mark.parametrize(
    "text",
    [
        "22.4,19,3\n2,17,8\n0,4,26",
        "22.4  19 3\n\n 2  17 8\n 0   4 26\n",
        "Shags, 2017-19\n;R;LM;EM\nR;22,4;19;3\nLM;2;17;8\nEM;0;4;26\n;;;\n",
        'from\tEarly migrant\tResident\t"Late migrant"\nlate\t8\t2\t17\n'
        "early\t26\t0\t4\nresidents\t3\t22.4\t19\n",
    ],
)
def test_tables_read_the_same_however_they_are_laid_out(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-16")
    assert read_changes(tmp_path / "t.csv").to_numpy().tolist() == TABLE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n6,7,8\n", "line 2: expected three numbers"),
        ("1,2,3\n4,NA,5\n6,7,8\n", "line 2"),
        ("1,2,3\n4,5,6\n", "has 2 rows"),
        ("R,1,2,3\nR,4,5,6\nEM,6,7,8\n", "once each"),
        ("stay,1,2,3\nslow,4,5,6\nfast,6,7,8\n", "line 1"),
        ("a,b,c\n1,2,3\n4,5,6\n6,7,8\n", "line 1: the columns must be"),
        ("EM,1,2,3\nLM,4,5,6\nR,6,7,8\n", "label both"),
        ("EM,LM,R\n1,2,3\n4,5,6\n6,7,8\n", "label both"),
        ("from,to_e,to_l,to_r,\nR,1,2,3\nLM,4,5,6\nEM,6,7,8\n", "the columns must be"),
        ("1,234;2;3\n4;5;6\n6;7;8\n", "line 1: 1,234 could be a thousand"),
    ],
)
def test_doubtful_tables_are_refused_with_the_line(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_changes(tmp_path / "t.csv")


@given(text=st.text('12,;. \n\t"RLE', max_size=40))
def test_any_text_is_read_or_refused_cleanly(tmp_path_factory, text):
    file = tmp_path_factory.getbasetemp() / "junk.csv"
    file.write_text(text)
    try:
        outcome = read_changes(file).shape
    except InputError as error:
        outcome = str(error)
    assert outcome == (3, 3) or "junk.csv" in outcome
