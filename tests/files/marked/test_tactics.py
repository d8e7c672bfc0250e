"""Tables of each animal's tactic by year, with its parents."""

import warnings

import pytest

from abm.errors import InputError
from abm.files.marked.tactics import read_tactics
from abm.files.tables.reading import Reading

PLAIN, KIN = "id,year,tactic", "id,year,tactic,mother,father"


@pytest.fixture
def read(tmp_path):
    """Read lines, and give the records, each animal's known parents, and the warnings."""

    def read(*lines, **options):
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
        with warnings.catch_warnings(record=True, action="always") as heard:
            records, (ids, *sides) = read_tactics(tmp_path / "a.csv", Reading(), **options)
        parents = {
            animal: [ids[side[place]] for side in sides if side[place] >= 0]
            for place, animal in enumerate(ids)
        }
        return records, parents, " ".join(str(each.message) for each in heard)

    return read


@pytest.mark.parametrize("code", ["", "NA", "0", "0.0", "-1", "UNK", "Unknown", "?"])
def test_an_unknown_father_is_nobody(read, code):
    _, parents, _ = read(KIN, f"a,1,migrant,m,{code}", f"b,1,resident,m,{code}")
    assert parents == {"a": ["m"], "b": ["m"], "m": []}


def test_ids_keep_their_zeros_and_lose_their_decimals(read):
    _, parents, said = read(KIN, "007,1,migrant,,", "12,1,resident,,", "3.0,1,migrant,7,12.0")
    assert parents == {"007": [], "12": [], "3": ["007", "12"]}
    assert "7 is 007" in said
    _, parents, said = read(PLAIN, "007,1,migrant", "7,1,resident")
    assert list(parents) == ["007", "7"]
    assert "read as different animals: 007 and 7" in said


def test_rows_that_are_left_out_are_told_and_still_give_parents(read):
    records, parents, said = read(
        f"{KIN},age,site",
        "a,1,migrant,m,,0,x",
        "a,2,NA,,f,1,x",
        "a,3,resident,,,2,x",
        "a,,resident,,,3,x",
        ",3,resident,,,2,x",
    )
    assert (list(records["year"]), parents["a"]) == ([3], ["m", "f"])
    for words in ("age under 1", "no tactic", "no year", "no id", "not used: site"):
        assert words in said


def test_the_young_can_be_kept(read):
    records, _, _ = read(f"{PLAIN},age", "a,1,migrant,0", "a,2,resident,1", min_age=0)
    assert len(records) == 2


def test_two_rows_in_a_year_count_once_or_not_at_all(read):
    records, _, said = read(PLAIN, "a,1,migrant", "a,1,Migrant", "b,1,migrant", "b,1,resident")
    assert list(records["id"]) == ["a"]
    assert "counted once: 1" in said
    assert "first b in 1 on line 4" in said


def test_several_tactics_can_be_pooled(read):
    lines = PLAIN, "a,1,early", "b,1,late", "c,1,stays"
    records, _, said = read(*lines, migrant=["Early", "late"])
    assert list(records["is_migrant"]) == [True, True, False]
    assert "the residents are stays" in said


def test_a_sex_given_once_holds_for_all_of_an_animals_rows(read):
    records, _, _ = read(f"{PLAIN},sex", "a,1,migrant,", "a,2,resident,F", "b,1,migrant,female")
    assert list(records["sex"]) == ["female"] * 3


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ((PLAIN, "a,1,M", "b,1,R"), {}, "no tactic called migrant, but M, R"),
        ((PLAIN, "a,1,1", "b,1,0"), {}, "no tactic called migrant"),
        ((PLAIN, "a,1,M", "b,1,R"), {"migrant": ["X"]}, "--migrant X is not a tactic"),
        ((PLAIN, "a,1,migrant", "b,1,migrnt", "c,1,resident"), {}, "has 3 tactics"),
        ((PLAIN, "a,1,", "b,1,?"), {}, "no rows but those that have no tactic"),
        ((PLAIN, "a,1,migrant", "a,1,resident"), {}, "both migrant and resident"),
        (("id,year,mass", "a,1,2"), {}, "no column tactic"),
        ((f"{PLAIN},age", "a,1,migrant,2004"), {}, "line 2: the age must be in years"),
        ((f"{PLAIN},replicate", "a,1,migrant,0", "b,1,migrant,1"), {}, "2 replicates"),
        ((KIN, "a,1,migrant,m,", "a,2,migrant,n,"), {}, "line 3: a has two mothers"),
        ((KIN, "a,1,migrant,a,"), {}, "a is its own ancestor"),
        ((KIN, "a,1,migrant,b,", "b,1,migrant,,a"), {}, "its own ancestor"),
        ((KIN, "a,1,migrant,p,", "b,1,migrant,,p"), {}, "p cannot be both"),
        ((f"{KIN},sex", "a,1,migrant,,,M", "b,1,migrant,a,,F"), {}, "a is male"),
    ],
)
def test_bad_tables_are_refused(read, lines, options, message):
    with pytest.raises(InputError, match=message):
        read(*lines, **options)
