"""`partmig app` in a real browser, its refusals, and the dashboard in a real kernel."""

import os
import re
import signal
import socket
import subprocess
import sys
import urllib.error
import urllib.request

import pandas as pd
import pytest
from abm.browser.watch.server import is_own
from typer.testing import CliRunner

import abm
from abm import app
from abm.browser.watch.live import LiveRun
from abm.cli import main
from tests.support import COMMAND, ROOT, partmig

pytest.importorskip("solara", reason="the dashboard extra is not installed")

NAME = "<i>{{ 6 * 7 }} & co" if os.name == "posix" else "{{ 6 + 7 }} & co"
PATIENCE = 120_000


@pytest.fixture
def server(tmp_path):
    (file := tmp_path / f"{NAME}.toml").write_text("years = 5000\n[lowland]\ninitial = 9000\n")
    (tmp_path / "deer.toml").write_text(abm.init("lifecycle"))
    command = [*COMMAND, "app", file, "--port", "0"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.mesa
def test_in_chromium_a_changed_run_is_shown_and_its_download_repeats_it(browser, server, tmp_path):
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE)
    address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.route(
        lambda url: not url.startswith(address),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.goto(address)
    year, plot = page.locator(".pm-year"), page.get_by_alt_text("Numbers")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def enter(key, text):
        page.get_by_label(key, exact=True).fill(text)
        page.get_by_label(key, exact=True).press("Enter")

    def download(name):
        with page.expect_download() as arrival:
            page.get_by_role("button", name=name).click()
        arrival.value.save_as(tmp_path / name)
        return tmp_path / name

    expect(page.get_by_label("scenario").locator("option").first).to_have_text(f"{NAME} (as given)")
    picture = plot.get_attribute("src")
    press("Step")
    expect(year).to_have_text("Year 1 of 5000")
    expect(plot).not_to_have_attribute("src", picture)

    enter("barrier.avoidance", "<b>7</b>")
    beside = page.locator('[data-key="barrier.avoidance"]').get_by_role("alert")
    expect(beside).to_have_text("barrier.avoidance must be a number, not '<b>7</b>'")
    enter("barrier.avoidance", "7")
    expect(beside).to_have_text("barrier.avoidance must be at least 0 and at most 1, not 7")
    expect(year).to_have_text("Year 1 of 5000")

    picture = plot.get_attribute("src")
    page.get_by_label("barrier.cost slider").fill("0.1")
    expect(page.locator(".pm-schedule p")).to_have_text(
        ["From year 2, the cost of crossing the barrier is 0.1."]
    )
    expect(plot).not_to_have_attribute("src", picture)

    press("Keep to compare")
    page.get_by_label("barrier.cost slider").fill("0.2")
    expect(page.locator(".pm-comparison td")).to_have_text(
        ["Cost of crossing the barrier, in year 2", "0.2", "0.1"]
    )
    press("5")
    press("Step")
    expect(year).to_have_text("Year 6 of 5000")
    animal = (dot := page.locator("circle").last).text_content().strip()
    dot.click()
    expect(page.locator(".pm-life")).to_contain_text(re.compile(rf"Animal {animal}\s+Alive"))

    arguments = "run", download("Scenario"), "--no-report", "--out", tmp_path / "again"
    done = CliRunner().invoke(main.app, list(map(str, arguments)))
    assert done.exit_code == 0, done.output
    again = pd.read_csv(tmp_path / "again/census.csv")
    pd.testing.assert_frame_equal(again, pd.read_csv(download("Census")), check_exact=True)
    numbers = again[["lowland_residents", "migrants", "highland_residents", "total"]].iloc[-1]
    row = page.locator(".pm-numbers tr").nth(1).locator("td")
    expect(row).to_have_text([f"{number:,}" for number in numbers])

    press("▶")
    expect(year).not_to_have_text("Year 6 of 5000")
    press("❚❚")
    press("▶")
    press("Reset")
    expect(year).to_have_text("Year 0 of 5000")
    expect(page.locator(".pm-schedule")).to_have_count(0)
    page.get_by_text("Run", exact=True).click()
    enter("years", "4000")
    expect(year).to_have_text("Year 0 of 4000")
    press("▶")
    expect(year).not_to_have_text("Year 0 of 4000")
    press("❚❚")
    page.get_by_label("scenario").select_option("deer.toml")
    expect(page.locator(".pm-comparison")).to_have_count(0)
    expect(year).to_have_text("Year 0 of 50")
    press("Step")
    expect(page.locator(".pm-scene")).to_contain_text(["end of summer", "end of winter"])
    page.set_viewport_size({"width": 360, "height": 700})
    edges = "all => all.map(each => each.getBoundingClientRect().right)"
    assert max(page.locator(".partmig *").evaluate_all(edges)) <= 360
    press("▶")
    assert faults == []

    stranger = urllib.request.Request(address, headers={"Host": "example.invalid"})
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(stranger)

    server.send_signal(signal.SIGINT)  # It is still playing.
    assert "Traceback" not in server.communicate(timeout=60)[1]
    assert server.returncode == 130


@pytest.mark.mesa
@pytest.mark.slow
def test_in_a_kernel_it_is_a_widget_whose_buttons_work():
    from jupyter_client.manager import run_kernel

    cells = (
        "from abm import dashboard\n(page := dashboard('threshold'))",
        "def under(w): return [w] + [x for c in getattr(w, 'children', []) for x in under(c)]\n"
        "next(w for w in under(page) if getattr(w, 'children', 0) == ['Step']).click()\n"
        "[w for w in under(page) if isinstance(w, str) and w.startswith('Year')]",
    )
    outputs = []
    with run_kernel(cwd=ROOT) as kernel:
        for cell in cells:
            reply = kernel.execute_interactive(cell, output_hook=outputs.append, timeout=300)
            assert reply["content"]["status"] == "ok", reply["content"]
    widget, year = (o["content"]["data"] for o in outputs if o["msg_type"] == "execute_result")
    assert "application/vnd.jupyter.widget-view+json" in widget
    assert year["text/plain"] == "['Year 1 of 100']"


def test_a_step_that_comes_after_a_reset_is_ignored():
    from abm.browser.watch.player import Player

    run = LiveRun("ideal-free")
    (playing := Player(run)).step()
    assert run.now.year == 1
    for player in (Player(run, reset=True), playing):
        player.step()
        assert (run.now.year, player.running) == (0, False)


def test_a_port_in_use_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = partmig("app", "--port", port := taken.getsockname()[1])
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(
        f"error: port {port} is in use: choose another with --port.*\n", done.stderr
    )


def test_a_missing_extra_gets_one_line():
    script = "import sys; sys.modules['solara'] = None; from abm.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "app"], capture_output=True, text=True)
    hint = f'error: this needs solara: run {sys.executable} -m pip install "partmig[dashboard]"\n'
    assert (done.returncode, done.stderr) == (2, hint)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"port": 70_000}, "from 0 to 65535"),
        ({"scenario": "shags", "port": 0}, "did you mean shag"),
    ],
)
def test_bad_input_is_refused_before_anything_is_served(options, message):
    with pytest.raises(abm.InputError, match=message):
        app(**options)


def test_only_this_computers_own_pages_are_answered():
    assert is_own("localhost:8765", None)
    assert is_own("127.0.0.1:8765", "http://127.0.0.1:8765")
    assert not is_own("localhost.example.invalid:8765", None)
    assert not is_own("127.0.0.1:8765", "http://example.invalid")
