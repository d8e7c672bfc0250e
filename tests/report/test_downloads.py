"""A figure can be saved under a name of its own, and still says what it shows."""

import re

import numpy as np
import pytest
from matplotlib.image import imread

import abm
from abm.drawing import new_axes
from abm.report.pages import Section, report
from tests.report.reading import download, text_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
VARIED = {"barrier.cost": [0, 0.05, 0.1], "harvest.lowland": [0, 0.1]}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    abm.sweep("threshold", VARIED, years=3, replicates=2, seed=1, out=folder)
    return folder


def names_in(page):
    return re.findall(r'(?:download|data-file)="(.*?)"', page)


def test_figures_with_one_title_get_different_names():
    titles = "Same", "Same", "Same 2"
    sections = [Section("", figures=[(new_axes(title, "y")[0], "")]) for title in titles]
    for _ in range(2):  # One page's names do not affect the next.
        names = names_in(report("page", [], [], sections))
        assert names[::3] == ["same.svg", "same-2.svg", "same-2-2.svg"]
        assert len(set(names)) == 9


def test_a_sweeps_data_name_the_keys_of_their_series_and_what_is_shaded(swept):
    curves = download(swept, "how-the-number-of-animals-responds.csv")
    assert set(curves["legend"]) == {"Share shot on the lowland"}
    shading = download(swept, "heat-map-of-the-number-of-animals.csv")
    assert set(shading["value_axis"]) == {"Number of animals"}
    courses = download(swept, "numbers-over-time.csv")
    assert set(courses["legend"]) == {"Cost of crossing the barrier; share shot on the lowland"}
    assert set(courses["y_axis"]) == {"Animals (mean of the replicates)"}


@pytest.mark.parametrize(
    ("replicates", "heading"), [(1, "One replicate"), (2, "Means of the replicates")]
)
def test_a_runs_figure_says_whether_its_lines_are_means(replicates, heading):
    figure = abm.run("threshold", years=2, replicates=replicates, seed=1).plot()
    assert figure.axes[0].get_legend().get_title().get_text() == heading


def test_a_sweep_of_single_replicates_claims_no_means_or_bands(tmp_path):
    abm.sweep("threshold", {"barrier.cost": [0, 0.1]}, years=2, replicates=1, seed=1, out=tmp_path)
    assert not re.search("eans? of the replicates|nine in ten", text_of(tmp_path))


@pytest.mark.slow
def test_in_chromium_a_figure_is_saved_as_png(browser, swept):
    page = browser.new_page(viewport={"width": 360, "height": 800})
    page.goto((swept / "report.html").as_uri())
    with page.expect_download() as arrival:
        page.get_by_role("button", name="(PNG)").nth(1).press("Enter")
    assert arrival.value.suggested_filename == "heat-map-of-the-number-of-animals.png"
    with arrival.value.path().open("rb") as file:
        pixels = imread(file, format="png")
    assert pixels.shape[:2] == pytest.approx((1200, 1920), abs=3)
    assert np.mean(pixels[..., :3].min(axis=2) < 0.9) > 0.3
