import os
import re
import shutil
import subprocess

import pytest
from hypothesis import settings

# Each core has a test running already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

OLDEST_FIREFOX = 150


def launched(name):
    """Start a browser that is installed on this computer, or skip the test."""
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := shutil.which(name) or shutil.which(f"{name}-esr")):
        pytest.skip(f"there is no {name} on PATH")
    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    flags = ["--no-first-run", *(f"--disable-{each}" for each in quiet)]
    if name == "firefox":
        version = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
        if int(re.search(r"\d+", version)[0]) < OLDEST_FIREFOX:
            pytest.skip(f"Playwright cannot drive {version.strip()}")
    with api.sync_playwright() as playwright:
        if name == "firefox":
            yield playwright.firefox.launch(channel="moz-firefox", executable_path=program)
        else:
            yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def browser():
    yield from launched("chromium")


@pytest.fixture(params=["chromium", "firefox"])
def each_browser(request):
    yield from launched(request.param)
