"""Solara's server loads this module, and looks in it for the names `Page` and `Layout`."""

from collections.abc import Callable
from typing import Any

import solara

from abm.report.dashboard.live import LiveRun
from abm.report.dashboard.page import Dashboard

new_run: Callable[[], LiveRun]
"""This makes the run of a new tab, and is set by `serve`."""


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    """Show a dashboard with a run of its own in each tab."""
    solara.Title("partmig")
    Dashboard(solara.use_memo(lambda: new_run(), []))  # noqa: F821


@solara.component  # type: ignore[untyped-decorator]
def Layout(children: list[Any]) -> None:
    """Lay out the page without Solara's own bar and margins."""
    solara.Div(children=children, style="height: 100vh; overflow: auto; background: #f4f5f3")
