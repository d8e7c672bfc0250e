"""Studbooks and files of founders, as people keep them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.files.herds.founders import read_animals
from abm.files.herds.pedigrees import read_pedigree
from abm.files.marked.tactics import read_tactics
from abm.files.tables.reading import Reading
from abm.models.lifecycle.schema.known_animals import known_animals

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HALF_SIBS = "id,dam,sire\nAda,,\nBea,,\nCleo,Ada,{0}\nDirk,Bea,{0}\nEmil,Cleo,Dirk\n"
UNKNOWNS = [
    "unknown",
    "UNK",
    "WILD",
    "?",
    "*",
    "U",
    "-1",
    "-9",
    "0.0",
    "00",
    "MULT1",
    "9999",
    "n.d.",
]


def write(folder, text):
    (folder / "p.csv").write_text(text, encoding="utf-8")
    return folder / "p.csv"


def last(folder, text, **options):
    book = read_pedigree(write(folder, text), Reading(**options))
    return book.inbreeding()[book.listed - 1]


@pytest.mark.parametrize("code", UNKNOWNS)
def test_a_code_for_an_unknown_sire_is_no_animal_in_either_reader(tmp_path, code):
    assert last(tmp_path, HALF_SIBS.format(code)) == 0
    text = f"id,year,tactic,mum,dad\na,2001,migrant,c,{code}\nb,2001,resident,d,{code}\n"
    assert read_tactics(write(tmp_path, text), Reading()).parentage.ids == list("abcd")


def test_a_sire_with_no_row_is_real_unless_it_is_named_as_a_code(tmp_path):
    with pytest.warns(UserWarning, match=r"WILD1 \(2 young\)"):
        assert last(tmp_path, HALF_SIBS.format("WILD1")) == 0.125
    assert last(tmp_path, HALF_SIBS.format("WILD1"), missing="wild1") == 0


@pytest.mark.parametrize(("name", "inbreeding"), [("U", 0.125), ("999", 0.125), ("UNK", 0)])
def test_a_row_makes_a_code_an_animal_unless_it_can_be_no_name(tmp_path, name, inbreeding):
    text = HALF_SIBS.format(name).replace("Ada,,", f"{name},,\nAda,,")
    assert last(tmp_path, text) == inbreeding


@pytest.mark.parametrize(
    "text",
    [
        "id,dam,sire\n1,WILD,WILD\n2,WILD,WILD\n3,1,2\n4,1,3\n",
        "id,dam,sire\n001,,\n002,,\n003,2,1\n004,3,1\n",
        "id,dam,sire\n1e+05,,\n2e+05,,\n3,200000,100000\n4,3,100000.0\n",
        '"id" "sire" "dam"\n"1" 11 NA NA\n"2" 12 NA NA\n"3" 13 11 12\n"4" 14 11 13\n',
        "id\tsire\tdam\na\ta\tNA\tNA\nb\tb\tNA\tNA\nc\tc\ta\tb\nd\td\ta\tc\n",
        "place,arks,mum,dad\rx,B1,unknown,unknown\rx,B2,,\rx,B3,B1,B2\rx,B4,B1,B3",
        "id,name,Female_Parent,Male_Parent\n1,a,,\n2,b,,\n3,c,a,b\n4,d,a,c\n",
    ],
)
def test_a_mating_of_parent_and_young_is_seen_in_any_spelling(tmp_path, text):
    assert last(tmp_path, text) == 0.25


@pytest.mark.parametrize("top", ["", "Tier V M\n", "Herd\n"])
@pytest.mark.parametrize("rows", ["1 0 0\n2 0 0\n3 1 2\n4 1 3", "c a b\na ? ?\nb ? ?\nd a c"])
def test_columns_go_by_number_with_any_header_or_none(tmp_path, top, rows):
    found = abm.pedigree(write(tmp_path, top + rows), animal="1", sire="2", dam="3")
    assert found.tables["animals"]["inbreeding"].tolist() == [0, 0, 0, 0.25]


@given(st.randoms(use_true_random=False), st.sampled_from(UNKNOWNS))
def test_spelling_and_order_change_no_inbreeding(tmp_path_factory, rng, code):
    rows = [
        (k, rng.choice([0, *range(1, k, 2)]), rng.choice([0, *range(2, k, 2)]))
        for k in range(1, 15)
    ]

    def inbreeding(spell):
        text = "id,dam,sire\n" + "".join(",".join(map(spell, row)) + "\n" for row in rows)
        book = read_pedigree(write(tmp_path_factory.getbasetemp(), text))
        return dict(zip((row[0] for row in rows), book.inbreeding(), strict=True))

    plain = inbreeding(str)
    rng.shuffle(rows)
    assert inbreeding(lambda k: rng.choice([f"{k:03}", f"{k}.0", str(k)]) if k else code) == plain


def founders(folder, column, cells, ages=(14, 11, 4, 3)):
    rows = zip(["Ada,,", "Bob,,", "Cleo,Ada,Bob", "Dirk,Ada,Bob"], ages, cells, strict=True)
    text = f"id,mum,dad,age,{column}\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows)
    return read_animals(write(folder, text), {}, [], 12)


@pytest.mark.parametrize(
    ("column", "dead", "alive"),
    [
        ("status", "dead", "alive"),
        ("Fate", "Shot", ""),
        ("alive", "FALSE", "TRUE"),
        ("dead", "1", "0"),
        ("Death date", "2020-03-01", "NA"),
    ],
)
def test_the_dead_are_only_ancestors(tmp_path, column, dead, alive):
    pedigree, living, columns = founders(tmp_path, column, [dead, dead, alive, alive])
    assert columns["age"].tolist() == [4, 3]
    np.testing.assert_allclose(pedigree.coancestry(living), [[0.5, 0.25], [0.25, 0.5]])


@pytest.mark.parametrize("cells", [["dead", "sold", "alive", "alive"], "0011"])
def test_a_status_that_is_not_clear_is_refused(tmp_path, cells):
    with pytest.raises(abm.InputError, match="write alive or dead"):
        founders(tmp_path, "status", cells)


def test_an_animal_must_be_younger_than_its_living_ancestors(tmp_path):
    with pytest.raises(abm.InputError, match=r"line 4: Cleo is 9 .* its dam Ada, who is 2"):
        founders(tmp_path, "note", "....", (2, 11, 9, 1))
    assert founders(tmp_path, "dead", "1000", (2, 11, 9, 1))[1].tolist() == [1, 2, 3]
    with pytest.raises(abm.InputError, match="its ancestor a"):
        read_animals(write(tmp_path, "id,dam,age\na,,3\nb,a,\nc,b,5\n"), {}, [], 12)


def test_a_scenario_names_the_founders_columns_and_codes(tmp_path):
    path = write(tmp_path, "Tier,Kuh,Jahre\na,zz,5\nb,zz,4\nc,a,2\n")
    keys = {"file": str(path), "headers": {"id": 1, "dam": "Kuh", "age": 3}, "missing": ["zz"]}
    scenario = {"model": "lifecycle", "births": {"b": {"rate": 0.2}}, "founders": keys}
    known = known_animals(abm.load_scenario(scenario))
    assert known.kinship[0].tolist() == [0.5, 0, 0.25]
    keys["headers"]["cow"] = 2
    with pytest.raises(abm.InputError, match=r"founders\.headers has no cow"):
        known_animals(abm.load_scenario(scenario))
