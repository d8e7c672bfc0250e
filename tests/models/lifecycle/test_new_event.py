"""The architecture page's walk through adding a kind of event is followed on a copy."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from tests.support import ROOT

SCENARIO = """
model = "lifecycle"
years = 2
replicates = 20
seed = 1
start = 10000
[births.spring]
rate = 0.5
[survival.winter]
rate = 0.8
[collision.road]
rate = 0.25
sd = 0.02
[survey.count]
columns = { seen = 1 }
"""


def insert(path, before, lines):
    text = path.read_text("utf-8")
    assert text.count(before) == 1
    path.write_text(text.replace(before, lines + before), "utf-8")


@pytest.mark.slow
def test_four_files_add_an_event_and_what_is_left_out_is_refused(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    event, kernel, key, *theory = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    for package in ("abm", "analytic"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.nb?"))
    (tmp_path / "road.toml").write_text(SCENARIO)
    (tmp_path / "counts.csv").write_text("year,seen\n2001,100\n2002,90\n2003,80\n")

    def partmig(*arguments):
        own = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-m", "abm", *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | own, capture_output=True, text=True
        )
        return done.returncode, " ".join((done.stdout + done.stderr).split())

    model = tmp_path / "abm/models/lifecycle"
    (model / "events/collision.py").write_text(event)
    (model / "kernels/collision.py").write_text(kernel)
    line = "from abm.models.lifecycle.events.collision import Collision\n"
    insert(model / "schema/keys.py", "from abm.models.lifecycle.events.hunt", line)
    insert(model / "schema/keys.py", "    removal: dict", key)

    for command in (["theory"], ["validate"], ["fit", "herd"]):
        data = ["--data", "counts.csv"] if "fit" in command else []
        status, words = partmig(*command, "road.toml", *data)
        assert status == 2, words
        assert "follow collision.road" in words
    status, words = partmig("run", "road.toml", "--out", "without")
    assert status == 0, words
    assert "does not follow collision.road" in words
    assert pd.read_csv(tmp_path / "without/summary.csv")["theory"].isna().all()

    life = tmp_path / "analytic/theory/lifecycle/life.py"
    insert(life, "from analytic.theory.lifecycle.hunts", "from .flows import Flow\n")
    places = (
        '    "removal": Kind',
        "        self.events = list",
        '            yield from self._each("removal"',
        "    def _choose(",
    )
    for before, lines in zip(places, theory, strict=True):
        insert(life, before, lines)
    status, words = partmig("run", "road.toml", "--out", "with")
    assert status == 0, words
    summary = pd.read_csv(tmp_path / "with/summary.csv").set_index("outcome")
    growth = 1.5 * 0.8 * 0.75
    expected = {"total": 10_000 * growth**2, "died_road": 10_000 * growth * 1.5 * 0.8 * 0.25}
    for name, number in expected.items():
        row = summary.loc[name]
        assert row["theory"] == pytest.approx(number)
        assert abs(row["mean"] - number) < 4 * row["sd"] / row["n"] ** 0.5
    status, words = partmig("validate", "road.toml", "--quick")
    assert status == 0, words
    assert "died_road as collision.road varies" in words
