"""A helper that is on demand is compiled when a call of it is first reached, and by one process."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from abm.engine import on_demand as module
from abm.engine.jit import leaf
from abm.engine.on_demand import on_demand

SCRIPT = """
import sys
from numba.core import event
from abm.engine.jit import kernel
from abm.engine.on_demand import on_demand

@on_demand
def halved(number: int) -> float:
    return number / 2

@kernel
def halved_if_even(number):
    return 1.0 * number if number % 2 else halved(number)

with event.install_recorder("numba:compile") as compiling:
    print("ready", flush=True)
    print(halved_if_even(int(sys.stdin.readline())))
print(*(e.data["dispatcher"].__name__ for _, e in compiling.buffer if e.is_end))
"""


@on_demand
@leaf
def root_of_first(values) -> float:
    if values[0] < 0:
        raise ValueError("below zero")
    return values[0] ** 0.5


def caller():
    return numba.njit(lambda values: root_of_first(values) + 1, nogil=True)


def test_a_result_and_an_error_come_back():
    call = caller()
    assert call(np.array([9.0])) == 4
    with pytest.raises(ValueError, match="below zero"):
        call(np.array([-9.0]))


def test_ctrl_c_while_it_compiles_reaches_python_and_spoils_nothing(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    call = caller()
    with monkeypatch.context() as patch:
        patch.setattr(module, "entry_of", interrupt)
        with pytest.raises(KeyboardInterrupt):
            call(np.array([9.0]))
    assert call(np.array([9.0])) == 4


def test_a_helper_that_gives_an_array_is_refused():
    def listed() -> np.ndarray:
        return np.zeros(1)

    with pytest.raises(TypeError, match="listed must be annotated"):
        on_demand(listed)


def test_only_what_is_reached_is_compiled_and_only_by_one_of_two_processes(tmp_path):
    (tmp_path / "own.py").write_text(SCRIPT)
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    options["env"] = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    pair = [subprocess.Popen([sys.executable, tmp_path / "own.py"], **options) for _ in range(2)]
    assert [process.stdout.readline() for process in pair] == ["ready\n"] * 2
    for process in pair:
        process.stdin.write("3\n")
    words = [word for process in pair for word in process.communicate()[0].split()]
    assert sorted(words) == ["3.0", "3.0", "halved_if_even"]

    later = subprocess.Popen([sys.executable, tmp_path / "own.py"], **options)
    assert later.communicate("4\n")[0].split() == ["ready", "2.0", "halved"]
