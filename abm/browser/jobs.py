"""Run partmig's own commands in the background, and keep a record of each.

A job is the very command that a user could type, so the two cannot give different results. Its
folder in `jobs` has a copy of the scenario as it was, and what the command printed.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import psutil

from abm.browser.naming import free_name
from abm.errors import InputError
from abm.files.stored import cannot_write, check_format, write_file
from abm.text import PROGRESS_LINE, PROGRESS_VARIABLE

JOB_FORMAT = 1
JOBS, RESULTS = "jobs", "results"
_MOST_AT_ONCE = 4
_SECONDS_TO_STOP = 3
_AFTER_CTRL_C = 130
_LONGEST_STEM = 80


@dataclass
class Job:
    """This is the record of one command."""

    name: str
    title: str
    herd: str
    page: str
    """This names the herd's page from which it was started."""
    arguments: list[str]
    """These follow `partmig`, and leave out where the results go."""
    fitted: str = ""
    """A fit writes its scenario under this name."""
    about: str = ""
    """These few words tell it from other jobs on the same herd."""
    started: float = 0.0
    state: Literal["running", "done", "failed", "cancelled"] = "running"

    def command(self, ending: str = "") -> list[str]:
        """Give all the arguments, with an ending on the name of each thing that is written."""
        fitted = ["--scenario", f"./{self.fitted}{ending}.toml"] if self.fitted else []
        return [*self.arguments, *fitted, "--out", f"{RESULTS}/{self.name}{ending}"]

    def repeating(self) -> str:
        """Give the command that repeats it, and leaves its results as they are."""
        return shlex.join(["partmig", *self.command("-again")])


class Jobs:
    """This starts, follows and cancels the jobs of one working folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._cancelled: set[str] = set()
        self._waiters: dict[str, threading.Thread] = {}

    def free_name(self, herd: str, kind: str) -> str:
        """Give a name that neither a job nor a folder of results has."""

        def is_taken(name: str) -> bool:
            return any((self._folder / place / name).exists() for place in (JOBS, RESULTS))

        return free_name(f"{herd[:_LONGEST_STEM]}-{kind}", is_taken)

    def start(self, job: Job, inputs: dict[str, str]) -> None:
        """Write a job's input files into its folder, and start its command."""
        if len(self._running) >= _MOST_AT_ONCE:
            raise InputError(f"{_MOST_AT_ONCE} jobs are running. Wait for one, or cancel one.")
        home = self._home(job.name)
        job.started = time.time()
        # With -P, no file of the working folder is imported in the place of a library.
        command = [sys.executable, "-P", "-m", "abm", *job.command()]
        variables = os.environ | {PROGRESS_VARIABLE: "1", "PYTHONIOENCODING": "utf-8"}
        try:
            home.mkdir(parents=True)
            for name, text in inputs.items():
                write_file(home / name, text)
            with (home / "output.txt").open("wb") as out, (home / "messages.txt").open("wb") as err:
                process = subprocess.Popen(
                    command,
                    cwd=self._folder,
                    env=variables,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                )
        except OSError as error:
            raise cannot_write(home, error) from None
        self._running[job.name] = process
        self._record(job)
        self._waiters[job.name] = threading.Thread(target=self._wait, args=(job, process))
        self._waiters[job.name].start()

    def cancel(self, name: str) -> None:
        """Stop a job and its workers, if it is still running."""
        if not (process := self._running.get(name)):
            return
        self._cancelled.add(name)
        with suppress(psutil.Error):
            workers = psutil.Process(process.pid).children(recursive=True)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_STOP)
            process.kill()
            for worker in workers:
                with suppress(psutil.Error):
                    worker.kill()
        self._waiters[name].join()

    def cancel_all(self) -> None:
        """Stop every job, as the server stops."""
        for name in list(self._running):
            self.cancel(name)

    def find(self, name: str) -> Job | None:
        """Give the job with this name, if there is one."""
        is_running = name in self._running
        try:
            stored = json.loads((self._home(name) / "job.json").read_text("utf-8"))
            check_format(stored.pop("format"), JOB_FORMAT, f"the job {name}: ")
            job = Job(**stored)
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        if job.state == "running" and not is_running:  # Its server was stopped by force.
            job.state = "done" if self._has_results(name) else "cancelled"
        return job

    def all(self) -> Iterator[Job]:
        """Give the jobs whose records can be read."""
        for record in (self._folder / JOBS).glob("*/job.json"):
            with suppress(InputError):
                if job := self.find(record.parent.name):
                    yield job

    def output(self, job: Job) -> str:
        """Give the results that a job printed."""
        return self._text(job, "output.txt")

    def messages(self, job: Job) -> list[str]:
        """List a job's notes, warnings and errors."""
        lines = self._text(job, "messages.txt").splitlines()
        return [line for line in lines if line.strip() and not re.match(PROGRESS_LINE, line)]

    def progress(self, job: Job) -> tuple[int, int] | None:
        """Give how much of how much a job has done, if it has said."""
        found = re.findall(PROGRESS_LINE, self._text(job, "messages.txt"))
        return (int(found[-1][0]), int(found[-1][1])) if found else None

    def _home(self, name: str) -> Path:
        return self._folder / JOBS / name

    def _has_results(self, name: str) -> bool:
        return (self._folder / RESULTS / name / "manifest.json").is_file()

    def _text(self, job: Job, name: str) -> str:
        try:
            return (self._home(job.name) / name).read_text("utf-8", "replace")
        except OSError:
            return ""

    def _record(self, job: Job) -> None:
        stored = {"format": JOB_FORMAT} | asdict(job)
        write_file(self._home(job.name) / "job.json", json.dumps(stored, indent=1))

    def _wait(self, job: Job, process: subprocess.Popen[bytes]) -> None:
        try:
            if process.wait() == 0 or self._has_results(job.name):
                job.state = "done"
            else:
                was_stopped = job.name in self._cancelled or process.returncode == _AFTER_CTRL_C
                job.state = "cancelled" if was_stopped else "failed"
                # The folder did not exist before this job, and holds only its unfinished work.
                shutil.rmtree(self._folder / RESULTS / job.name, ignore_errors=True)
            self._record(job)
        finally:
            del self._running[job.name]
