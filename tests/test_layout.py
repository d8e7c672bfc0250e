"""What import-linter cannot see: names in strings, files in folders, and where kernels live."""

import ast
import re

import pytest

from abm.engine.jit import KERNEL_FILES
from abm.models import MODELS
from tests.support import ROOT

PACKAGE = ROOT / "abm"
SOURCE = sorted(PACKAGE.rglob("*.py"))
MAY_NAME_A_MODEL = ("models/__init__.py", "papers/", "analyses/fits/", "cli/fitting.py")


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_the_same_files(model):
    files = {path.name for path in ROOT.joinpath(*MODELS[model].split(".")).iterdir()}
    assert files >= {"parameters.py", "model.py", "theory.py", "figures.py", "presets"}
    assert files >= {"odd.md", "words.toml"}


@pytest.mark.parametrize("model", MODELS)
def test_no_other_code_holds_a_models_name(model):
    naming = [
        name
        for path in SOURCE
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(MAY_NAME_A_MODEL)
        and path.parent.name != model
        and any(getattr(n, "value", 0) == model for n in ast.walk(ast.parse(path.read_bytes())))
    ]
    assert naming == []


def test_every_kernel_is_in_a_file_that_the_cache_watches():
    marked = re.compile(
        r"^@(kernel|step_kernel|inner|inline|leaf|shared|by_rows|on_lanes)", re.MULTILINE
    )
    having = {path for path in SOURCE if marked.search(path.read_text("utf-8"))}
    assert having
    assert having - {path for pattern in KERNEL_FILES for path in PACKAGE.glob(pattern)} == set()
