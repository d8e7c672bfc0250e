import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from abm import InputError
from abm.files.toml import in_ascii, parse_value, read_toml

TEXT = "# Vega, Nordland: ålesund\nyears = 7\n[barrier]\ncost = 0.5\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, mark, line_end):
    file = tmp_path / "s.toml"
    file.write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_toml(file) == {"years": 7, "barrier": {"cost": 0.5}}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"years = 7\ncost = 0,5\n", "line 2: not valid TOML.*cost = 0,5"),
        (b"years = 7\nyears = 8\n", "line 2"),
        (b"years = 7\nkey = [1,", "line 2"),
        (b"years = 7\nname = '\xe5'\n", "line 2: .* save the file as UTF-8"),
        (b" " * 4_000_001, "larger than"),
    ],
    ids=range(5),
)
def test_faults_name_their_line(tmp_path, data, message):
    (tmp_path / "s.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "s.toml")


@given(
    data=st.one_of(st.binary(max_size=40), st.text("a=[]\"'.#\n1 ", max_size=20).map(str.encode))
)
def test_any_bytes_are_read_or_refused_cleanly(tmp_path_factory, data):
    file = tmp_path_factory.getbasetemp() / "junk.toml"
    file.write_bytes(data)
    try:
        outcome = read_toml(file)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, dict) or "line" in outcome


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e5", 1e5), (".5", 0.5), ("007", 7), ("winter", "winter"), ('"1"', "1"), ("[1, 2]", [1, 2])],
)
def test_values_from_the_command_line(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(
    "line",
    [
        r'weather.file = "C:\Users\ola\snow.csv"',
        r'weather.file = "data\snow.csv"',
        r'weather.file = "data\new.csv"',
        r'founders = { file = "data\book.csv" }',
        r'weather.file = ["a.csv", "data\tromso.csv"]',
        r'vary."weather.file" = ["data\rain.csv"]',
        r'scenario = "herds\fitted.toml"',
        r'weather.file = "data\"',
        r"weather.file = data\snow.csv",
    ],
)
def test_a_backslash_in_a_path_gets_a_hint_that_shows_the_path_as_typed(tmp_path, line):
    (tmp_path / "s.toml").write_text(line)
    with pytest.raises(InputError, match="forward slashes") as refusal:
        read_toml(tmp_path / "s.toml")
    assert line[line.index("\\") - 2 :][:4] in str(refusal.value)


@pytest.mark.parametrize(
    "line",
    [
        r"weather.file = 'data\new.csv'",
        r'weather.file = "data\\new.csv"',
        r'weather.file = "\u00e5s.csv"',
        r'title = "Two\nlines"',
        r'sources.weather.file = "Met Norway\nStation 18700"',
    ],
)
def test_a_backslash_that_is_meant_is_read(tmp_path, line):
    (tmp_path / "s.toml").write_text(line)
    assert read_toml(tmp_path / "s.toml") == tomllib.loads(line)


@given(table=st.dictionaries(st.text(max_size=5), st.text(max_size=5), max_size=3))
def test_toml_in_ascii_says_the_same(table):
    text = in_ascii(tomli_w.dumps(table))
    assert text.isascii()
    assert tomllib.loads(text) == table
