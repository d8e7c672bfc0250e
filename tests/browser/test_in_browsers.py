"""`partmig app` in Chromium and in Firefox."""

import base64
import os
import re
import shlex
import signal
import subprocess

import pandas as pd
import pytest

import abm
from tests.browser.support import IBEX, RECORDS
from tests.support import COMMAND

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
pytest.importorskip("uvicorn", reason="the dashboard extra is not installed")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

NAME = "<i>{{ 6 * 7 }} & co #1" if os.name == "posix" else "{{ 6 + 7 }} & co #1"
PATIENCE = 300_000


def hear_ctrl_c():
    """A test run that was started in the background would otherwise pass its deafness on."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class User:
    """A user has a server in a folder, and a page of it that may load nothing from elsewhere."""

    def __init__(self, browser, folder):
        self.folder, self.page, self.faults, self.server = folder, browser.new_page(), [], None
        expect.set_options(timeout=PATIENCE)
        self.page.set_default_timeout(PATIENCE)
        self.page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("request", self._check_is_local)

    def _check_is_local(self, request):
        if not request.url.startswith((self.address, "data:", "blob:")):
            self.faults.append(request.url)

    def start(self, *arguments):
        command = [*COMMAND, "app", *arguments, "--port", "0"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.server = subprocess.Popen(command, cwd=self.folder, preexec_fn=hear_ctrl_c, **pipes)
        self.address = re.search(r"http://127\.0\.0\.1:\d+", self.server.stdout.readline())[0]
        self.page.goto(self.address)

    def box(self, label):
        return self.page.get_by_label(label, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def enter(self, label, text):
        self.box(label).fill(text)
        self.box(label).press("Enter")

    def upload(self, label, name, content):
        """Choose a file by a script, since no dialog would allow some of these names."""
        self.box(label).evaluate(
            """(box, [name, content]) => {
                const files = new DataTransfer();
                const bytes = typeof content === "number"
                    ? new Uint8Array(content)
                    : Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
                files.items.add(new File([bytes], name));
                box.files = files.files;
                box.dispatchEvent(new Event("change", { bubbles: true }));
            }""",
            [name, content if isinstance(content, int) else base64.b64encode(content).decode()],
        )

    def tab_to(self, name):
        """Reach a control by the keyboard alone."""
        named = "(x) => x.getAttribute('aria-label') || (x.labels?.[0] ?? x).textContent.trim()"
        for _ in range(200):
            self.page.keyboard.press("Tab")
            if self.page.evaluate(f"({named})(document.activeElement)") == name:
                return
        pytest.fail(f"the keyboard cannot reach {name}")

    def type_in(self, name, text):
        self.tab_to(name)
        self.page.keyboard.type(text)

    def report(self):
        return self.page.frame_locator("iframe").locator("body")

    def assert_fits_a_phone(self):
        self.page.set_viewport_size({"width": 360, "height": 700})
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 360
        self.page.set_viewport_size({"width": 1280, "height": 800})


@pytest.fixture
def user(each_browser, tmp_path):
    made = User(each_browser, tmp_path)
    yield made
    made.server.send_signal(signal.SIGTERM)
    assert "Traceback" not in made.server.communicate(timeout=60)[1]
    assert made.faults == []


def test_a_new_species_gets_to_a_report_by_the_keyboard_alone(user):
    user.start()
    page, keyboard = user.page, user.page.keyboard
    user.assert_fits_a_phone()
    user.type_in("Your own species", "chamois\n")
    expect(page.locator(".diagram")).to_be_visible()
    diagram = page.locator(".diagram").get_attribute("src")
    user.type_in("name of ages.young", "kid")
    user.type_in("name of seasons.year", "all year\n")
    expect(page.locator(".diagram")).not_to_have_attribute("src", diagram)
    user.type_in("births.breeding.rate.adult", "0.6")
    user.type_in("survival.year.rate.kid", "60")
    beside = page.locator('[data-place="survival.year.rate.kid"] .fault')
    expect(beside).to_have_text("survival.year.rate.kid must be a chance from 0 to 1, not 60")
    expect(user.box("survival.year.rate.kid")).to_be_focused()
    keyboard.press("Home")
    keyboard.type("0.")
    user.type_in("survival.year.rate.adult", "0.85")
    user.type_in("kind of an event", "hunt")
    user.type_in("name of an event", "cull\n")
    expect(user.box("hunt.cull.rate")).to_be_focused()
    user.type_in("hunt.cull.quota", "3")
    expect(user.box("The scenario's text")).to_have_value(re.compile(r"\[hunt.cull]\nquota = 3\n"))
    user.tab_to("Go on to run it")
    keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Run chamois")
    user.type_in("Floor", "90")
    user.type_in("Seed", "3")
    user.tab_to("Run")
    keyboard.press("Enter")
    expect(user.report()).to_contain_text("below 90")

    meant = {"model": "lifecycle", "sexes": ["female", "male"], "ages": {"kid": 0, "adult": 1}}
    meant |= {"start": 100, "births.breeding.rate.adult": 0.6, "hunt.cull.quota": 3}
    meant |= {"survival.year.rate": {"kid": 0.6, "adult": 0.85}}
    census = abm.run(meant, years=30, replicates=200, seed=3, workers=1).census
    shown = pd.read_csv(user.folder / "results/chamois-run/census.csv")
    pd.testing.assert_frame_equal(shown, census, check_dtype=False)
    command = shlex.split(page.locator(".command").inner_text())
    subprocess.run([*COMMAND, *command[1:]], cwd=user.folder, check=True, capture_output=True)
    assert pd.read_csv(user.folder / command[-1] / "census.csv").equals(shown)
    user.assert_fits_a_phone()


def test_work_outlasts_a_reload_and_a_job_can_be_cancelled(user):
    user.start()
    page = user.page
    user.upload("Upload a file", f"{NAME[3:].replace('*', '+')}.toml", IBEX.encode())
    text = user.box("The scenario's text")
    text.fill(IBEX.replace("kid =", '"<b>" ='))
    expect(user.box("survival.cold.rate.<b>")).to_have_value("0.6")
    user.box("survival.cold.rate.<b>").evaluate(
        """(box) => {
            const event = new Event("paste", { bubbles: true, cancelable: true });
            event.clipboardData = { getData: () => "0.55\\r\\n0.8\\r\\n" };
            box.dispatchEvent(event);
        }"""
    )
    expect(text).to_have_value(re.compile(r'"<b>" = 0.55, adult = 0.8 '))
    user.assert_fits_a_phone()
    user.box("years").fill("14")
    user.follow("Run")  # Before the pause in typing is over.
    expect(user.box("Years")).to_have_attribute("placeholder", "14")
    user.box("Replicates").fill("5000000")
    user.press("Add an option")
    expect(user.box("name of option 1")).to_be_focused()
    page.keyboard.type("<b>Mild")
    page.get_by_label("change", exact=False).first.select_option("survival.cold.rate.adult")
    user.box("to").fill("0.82")
    expect(page.locator(".card .fault")).to_have_count(0)
    page.reload()
    expect(user.box("name of option 1")).to_have_value("<b>Mild")
    user.assert_fits_a_phone()

    user.press("Compare")
    expect(user.box("Progress")).to_have_attribute("value", re.compile("."))
    page.reload()
    user.press("Cancel")
    expect(page.get_by_role("alert")).to_contain_text("It was cancelled")
    assert list(user.folder.glob("results/*")) == []
    page.get_by_role("link", name="Back to").click()
    user.box("Replicates").fill("20")
    user.press("Compare")
    expect(user.report()).to_contain_text("<b>Mild")
    user.follow("Results")
    expect(page.locator(".list tr")).to_contain_text(["-run-2", "cancelled"])
    page.locator(".list a").first.click()
    expect(user.report()).to_contain_text("As described")


def test_records_are_uploaded_fitted_and_forecast_from(user):
    pytest.importorskip("jax", reason="the fitting extra is not installed")
    (user.folder / "ibex.toml").write_text(IBEX)
    user.start()
    page = user.page
    page.get_by_role("radio", name="What do my records say?").check()
    user.press("ibex")
    for name, content, words in [
        ("../records.csv", RECORDS, "cannot be the name of a file"),
        ("records.exe", RECORDS, "wrong kind of file"),
        ("records.csv", 21_000_000, "larger than the limit of 20 MB"),
    ]:
        user.upload("Upload records", name, content)
        expect(page.locator(".refusal")).to_contain_text(words)
    assert [path.name for path in user.folder.iterdir()] == ["ibex.toml"]
    user.upload("Upload records", "records.csv", RECORDS)
    for header, kind, animals, season in [
        ("Total", "count", "all ages", "winter"),
        ("Kids seen", "sample", "kid", "summer"),
        ("Adults seen", "sample", "adult", "summer"),
    ]:
        column = user.box(f"column {header}")
        for name, value in (("kind", kind), ("animals", animals), ("season", season)):
            column.locator(f"[name={name}]").select_option(value)
        if kind == "count":
            column.get_by_label("share found").fill("100%")
        column.get_by_role("button").click()
        expect(column).to_contain_text(f"In the survey {kind}")
    user.press("Estimate births and survival")
    expect(user.box("unknown.survival.cold.rate.kid.sd")).to_have_value("0.1")
    user.assert_fits_a_phone()
    user.press("Fit")
    expect(user.report()).to_contain_text("Shot")  # It says that this column was left out.
    user.press("Forecast from the fit")
    expect(page.locator("h1")).to_have_text("Run ibex-fitted")
    user.press("Run")
    expect(user.report()).to_contain_text("2031")


@pytest.mark.mesa
def test_a_watched_run_is_changed_and_its_download_repeats_it(user, tmp_path):
    (file := user.folder / f"{NAME}.toml").write_text("years = 5000\n[lowland]\ninitial = 9000\n")
    (user.folder / "deer.toml").write_text(abm.init("lifecycle"))
    user.start(file)
    page = user.page
    year, plot = page.locator(".year"), page.get_by_alt_text("Numbers")
    expect(user.box("Scenario").locator(":checked")).to_have_text(NAME)
    picture = plot.get_attribute("src")
    user.press("Step")
    expect(year).to_have_text("Year 1 of 5000")
    expect(plot).not_to_have_attribute("src", picture)

    user.enter("barrier.avoidance", "<b>7</b>")
    beside = page.locator('[data-place="barrier.avoidance"] .fault')
    expect(beside).to_have_text("barrier.avoidance must be a number, not '<b>7</b>'")
    user.box("barrier.cost slider").fill("0.1")
    schedule = page.locator(".schedule p")
    expect(schedule).to_have_text(["From year 2, the cost of crossing the barrier is 0.1."])
    user.press("Keep to compare")
    user.box("barrier.cost slider").fill("0.2")
    expect(page.locator(".comparison tr").last).to_contain_text(re.compile(r"year 2\s*0.2\s*0.1"))
    user.box("Years a step").select_option("5")
    user.press("Step")
    expect(year).to_have_text("Year 6 of 5000")
    animal = (dot := page.locator(".place circle").last).get_attribute("data-value")
    dot.click()
    expect(page.locator(".life")).to_contain_text(re.compile(rf"Animal {animal}\s+Alive"))
    expect(page.locator(".life")).to_be_in_viewport()
    page.reload()
    expect(year).to_have_text("Year 6 of 5000")

    page.evaluate("URL.createObjectURL = (blob) => { window.saved = blob; return '#'; }")
    page.evaluate("HTMLAnchorElement.prototype.click = () => {}")
    for name in ("scenario", "census"):
        page.evaluate("window.saved = null")
        user.press(f"Save {name}")
        while not (text := page.evaluate("window.saved?.text()")):
            page.wait_for_timeout(100)
        (tmp_path / name).write_text(text)
    again = abm.run(tmp_path / "scenario", workers=1).census
    pd.testing.assert_frame_equal(again, pd.read_csv(tmp_path / "census"), check_dtype=False)

    for _ in range(3):
        user.press("Play")
        expect(year).not_to_have_text(year.inner_text())
        user.press("Pause")
        user.press("Reset")
        expect(year).to_have_text("Year 0 of 5000")
    page.wait_for_timeout(500)
    user.press("Step")
    expect(year).to_have_text("Year 5 of 5000")
    expect(schedule).to_have_count(0)
    user.box("Scenario").select_option("herd deer")
    expect(year).to_have_text("Year 0 of 50")
    expect(page.locator(".comparison")).to_be_hidden()
    user.press("Step")
    expect(page.locator(".scene")).to_contain_text(["end of summer", "end of winter"])
    user.assert_fits_a_phone()
    user.press("Play")
    assert user.faults == []
    page.close()
    user.server.send_signal(signal.SIGINT)
    assert user.server.wait(timeout=60) == 130
