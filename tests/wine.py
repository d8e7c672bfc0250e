"""`.ci/windows` loads this, since Wine hangs on the empty pipe messages of worker processes."""

import pytest

REASON = "worker processes hang under Wine"
WORKERS_IN_A_SUBPROCESS = ("--workers 2", "test_a_script_without_a_main_guard")


@pytest.fixture(autouse=True)
def one_worker(request, monkeypatch):
    if any(words in request.node.name for words in WORKERS_IN_A_SUBPROCESS):
        pytest.skip(REASON)
    monkeypatch.setattr("abm.runs.workers.LocalWorkers.__init__", lambda *_: pytest.skip(REASON))
