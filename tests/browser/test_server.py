"""The server answers only this computer's own pages, and the notebook's widget works."""

import re
import socket
import subprocess
import sys

import pytest

import abm
from tests.browser.support import IBEX, desk_in
from tests.support import ROOT, partmig

testclient = pytest.importorskip("starlette.testclient", reason="the dashboard extra is missing")

NEW = {"action": "new", "name": "x"}


@pytest.fixture
def client(tmp_path):
    from abm.browser.server import site

    (folder := tmp_path / "work").mkdir()
    (folder / "ibex.toml").write_text(IBEX)
    (folder / "results" / "one").mkdir(parents=True)
    (folder / "results" / "one" / "report.html").write_text("<p>A report.")
    return testclient.TestClient(site(desk_in(folder)), base_url="http://127.0.0.1:8765")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost.example.invalid:8765"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:9000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "empty"},
    ],
)
def test_another_sites_page_can_neither_read_nor_act(client, headers, tmp_path):
    for address in ("/start", "/results/one/report.html"):
        assert client.get(address, headers=headers).status_code == 403
    assert client.post("/start", json=NEW, headers=headers).status_code == 403
    assert not (tmp_path / "work" / ".partmig").exists()
    own = {"Origin": "http://127.0.0.1:8765", "Sec-Fetch-Site": "same-origin"}
    assert client.post("/start", json=NEW, headers=own).json()["go"] == "/herd/x/describe"


def test_pages_cannot_be_framed_and_a_report_has_no_rights(client):
    assert "frame-ancestors 'none'" in client.get("/").headers["content-security-policy"]
    policy = client.get("/results/one/report.html").headers["content-security-policy"]
    assert policy.startswith("sandbox")
    assert "allow-same-origin" not in policy


@pytest.mark.parametrize(
    "address",
    [
        "/results/%2e%2e/ibex.toml",
        "/results/one/..%2f..%2fibex.toml",
        "/results/one/%00",
        "/static/..%2fserver.py",
        "/herd/..%2fwork%2fibex/describe",
        "/herd/nobody/run",
        "/results/nothing",
    ],
)
def test_nothing_else_is_served(client, address):
    assert client.get(address).status_code == 404


@pytest.mark.parametrize("body", [b"", b"[1]", b"{", b'{"action": "text", "value": "\\ud800"}'])
def test_an_action_that_cannot_be_read_is_refused(client, body):
    headers = {"Content-Type": "application/json"}
    reply = client.post("/herd/ibex/describe", content=body, headers=headers)
    assert (reply.status_code, reply.json()) == (400, {"problem": "That action cannot be read."})
    assert client.post("/start", data=NEW).status_code == 400


def test_a_port_in_use_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = partmig("app", "--port", port := taken.getsockname()[1])
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(
        f"error: port {port} is in use: choose another with --port.*\n", done.stderr
    )


def test_a_missing_extra_gets_one_line():
    script = "import sys; sys.modules['uvicorn'] = None; from abm.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "app"], capture_output=True, text=True)
    hint = f'error: this needs uvicorn: run {sys.executable} -m pip install "partmig[dashboard]"\n'
    assert (done.returncode, done.stderr) == (2, hint)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"port": 70_000}, "from 0 to 65535"),
        ({"scenario": "shags", "port": 0}, "did you mean shag"),
        ({"scenario": {"years": -1}, "port": 0}, "years must be"),
    ],
)
def test_bad_input_is_refused_before_anything_is_served(options, message):
    with pytest.raises(abm.InputError, match=message):
        abm.app(**options)


@pytest.mark.mesa
@pytest.mark.slow
def test_in_a_kernel_it_is_a_widget_that_answers_its_script():
    from jupyter_client.manager import run_kernel

    cells = (
        "import abm, re\n(page := abm.dashboard(abm.load_scenario('threshold')))",
        "page._handle_custom_msg({'action': 'step'}, [])\n"
        "re.findall(r'Year \\d+ of \\d+', page.html)",
    )
    outputs = []
    with run_kernel(cwd=ROOT) as kernel:
        for cell in cells:
            reply = kernel.execute_interactive(cell, output_hook=outputs.append, timeout=300)
            assert reply["content"]["status"] == "ok", reply["content"]
    widget, year = (o["content"]["data"] for o in outputs if o["msg_type"] == "execute_result")
    assert "application/vnd.jupyter.widget-view+json" in widget
    assert year["text/plain"] == "['Year 1 of 100']"
