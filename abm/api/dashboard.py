"""This module holds `abm.dashboard` and `abm.app`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.browser.port import HOST, listen
from abm.extras import optional
from abm.models import FIRST_PRESET
from abm.models.core.catalogue import ModelLike
from abm.models.core.loading import ScenarioLike


def dashboard(
    scenario: ScenarioLike | None = None,
    *,
    model: ModelLike | None = None,
    theory: bool | None = None,
) -> Any:
    """Give a widget that shows one replicate as it runs, for the last line of a notebook's cell.

    Args:
        scenario: A preset's name, a TOML file, a dictionary or a loaded scenario.
        model: A class of your own, as for `abm.run`.
        theory: Whether to draw the theory, as for `abm.run`.
    """
    optional("anywidget", "dashboard", load=False)
    from abm.browser.notebook import Dashboard
    from abm.browser.pages.base import Desk
    from abm.browser.pages.watch import WatchPage
    from abm.browser.workspace import Workspace

    desk = Desk(Workspace(Path.cwd(), with_drafts=False), theory)
    if scenario is None and model is None:
        scenario = FIRST_PRESET
    page = WatchPage(desk, desk.workspace.given(scenario, {}, model))
    page.begin()
    return Dashboard(page)


def app(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    years: int | None = None,
    seed: int | None = None,
    model: ModelLike | None = None,
    theory: bool | None = None,
    port: int = 8765,
) -> None:
    """Serve partmig's pages for the working folder until Ctrl-C, and print their address.

    With a scenario, the address leads to a run of it. Otherwise it leads to the start page.
    """
    for module in ("starlette", "uvicorn"):
        optional(module, "dashboard", load=False)
    given = {key: value for key, value in (("years", years), ("seed", seed)) if value is not None}
    changes = {**(overrides or {}), **given}
    if scenario is None and model is None and changes:
        scenario = FIRST_PRESET
    with listen(port) as listener:
        from abm.browser import server
        from abm.browser.pages.base import Desk, address
        from abm.browser.pages.watch import WatchPage
        from abm.browser.workspace import Workspace

        desk, first_page = Desk(Workspace(Path.cwd()), theory), address("start")
        if scenario is not None or model is not None:
            page = WatchPage(desk, desk.workspace.given(scenario, changes, model))
            page.begin()  # A fault in the scenario, or the wait for Numba, comes here.
            first_page = address("herd", page.draft.name, page.name)
        print(f"Open http://{HOST}:{listener.getsockname()[1]} (Ctrl-C stops it)", flush=True)
        server.serve(listener, desk, first_page)
