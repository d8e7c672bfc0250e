"""These pages list the earlier results, and follow one job to its report."""

import time
from dataclasses import dataclass
from pathlib import Path

from abm.browser.jobs import RESULTS, Job
from abm.browser.pages.base import Desk, Given, Page, Reply, View, address
from abm.errors import InputError
from abm.text import capital

_REPORT = "report.html"
_KINDS_OF_MESSAGE = ("error", "warning", "note")


def earlier_results(desk: Desk) -> list[View]:
    """List the jobs, and the reports that commands wrote in `results`, with the newest first."""
    found: dict[str, tuple[float, str, str]] = {}
    for report in (desk.workspace.folder / RESULTS).glob(f"*/{_REPORT}"):
        found[report.parent.name] = report.stat().st_mtime, "Report", "done"
    for job in desk.jobs.all():
        found[job.name] = (
            job.started,
            f"{job.title} of {job.herd}: {job.about}".rstrip(": "),
            job.state,
        )
    return [
        {
            "name": name,
            "title": title,
            "state": state,
            "when": time.strftime("%Y-%m-%d %H:%M", time.localtime(started)),
        }
        for name, (started, title, state) in sorted(found.items(), key=lambda x: -x[1][0])
    ]


def file_of_results(desk: Desk, name: str, file: str) -> Path | None:
    """Find a file in a folder of results. Nothing outside `results` is ever given."""
    root = (desk.workspace.folder / RESULTS).resolve()
    try:
        path = (root / name / file).resolve()
        return path if path.is_file() and path.parent.is_relative_to(root) else None
    except (OSError, ValueError):
        return None


class ResultsPage(Page):
    """This lists all the results of the working folder."""

    name = "results"

    def view(self) -> View:
        """Give the list."""
        return {"results": earlier_results(self.desk)}


@dataclass
class JobPage(Page):
    """This shows a job's progress, and then its report and its files."""

    name = "job"
    folder: str

    def __post_init__(self) -> None:
        if self.folder not in (each["name"] for each in earlier_results(self.desk)):
            raise InputError(f"There are no results {self.folder} in this folder.")

    def view(self) -> View:
        """Give the job as it stands. Results that a command wrote have no job."""
        desk = self.desk
        job = desk.jobs.find(self.folder)
        is_finished = not job or job.state == "done"
        folder = desk.workspace.folder / RESULTS / self.folder
        files = sorted(x.name for x in folder.glob("[!.]*") if x.is_file()) if is_finished else []
        view = {"name": self.folder, "job": job, "files": files, "has_report": _REPORT in files}
        return view | (self._job_view(job) if job else {})

    def _job_view(self, job: Job) -> View:
        jobs, workspace = self.desk.jobs, self.desk.workspace
        messages = []
        for line in jobs.messages(job):
            kind, _, words = line.partition(": ")
            if kind in _KINDS_OF_MESSAGE:
                messages.append((kind, capital(words) if "." not in words.split(" ")[0] else words))
            elif job.state != "cancelled":
                messages.append(("other", line))
        return {
            "herd_exists": job.herd in workspace.names(),
            "has_fitted": bool(job.fitted) and job.fitted in workspace.names(),
            "messages": messages,
            "output": jobs.output(job),
            "progress": jobs.progress(job),
            "seconds": round(time.time() - job.started),
        }

    def do_cancel(self, given: Given) -> Reply:
        """Stop the job."""
        self.desk.jobs.cancel(self.folder)
        return Reply(focus="state")

    def do_forecast(self, given: Given) -> Reply:
        """Go on to run the scenario that the fit wrote."""
        job = self.desk.jobs.find(self.folder)
        draft = self.desk.workspace.draft(job.fitted if job else "")
        return Reply(go=address("herd", draft.name, "run"))
