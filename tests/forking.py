"""Run the command in a process of its own, without importing the libraries each time."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from abm.models import MODELS

IS_POSSIBLE = sys.platform == "linux"
_READY = [
    *("abm.cli.main", "abm.api.running", "abm.results.pages", "analytic.inference.marked.fits"),
    *(f"{package}.{part}" for package in MODELS.values() for part in ("model", "figures")),
]


def run(arguments, cwd=None):
    """As `subprocess.run` would, with the output captured as text."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_READY)
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "out"), Path(folder, "err")
        given = arguments, cwd or Path.cwd(), dict(os.environ), streams
        process = context.Process(target=_command, args=given)
        process.start()
        process.join()
        output = (stream.read_text("utf-8") for stream in streams)
        return subprocess.CompletedProcess(arguments, process.exitcode, *output)


def _command(arguments, cwd, environment, streams):
    from abm.cli.main import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["partmig", *arguments]
    main()
