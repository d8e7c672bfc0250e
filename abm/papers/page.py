"""Write the files of a reproduction: one page, and its table as CSV and JSON."""

import json
from pathlib import Path

import pandas as pd

from abm.papers.suite import Reproduction
from abm.report.pages import render
from abm.runs.tables import write_frame

PAGE = "report.html"


def write_reproduction(found: Reproduction, folder: Path) -> None:
    """Write the page and its table. The page holds its figures, so it can be sent on alone."""
    papers = {
        paper: (
            [row for row in found.rows if row.paper == paper],
            [figure for part in found.parts if part.paper == paper for figure in part.figures],
        )
        for paper in dict.fromkeys(part.paper for part in found.parts)
    }
    quick = " --quick" if found.quick else ""
    command = f"partmig reproduce{quick} --seed {found.seed} --out DIR"
    page = render("papers.html", found=found, papers=papers, command=command)
    (folder / PAGE).write_text(page, encoding="utf-8")
    answer = found.as_json()
    write_frame(pd.DataFrame(answer["numbers"]), folder / "numbers.csv")
    (folder / "numbers.json").write_text(json.dumps(answer, indent=2) + "\n", encoding="utf-8")
