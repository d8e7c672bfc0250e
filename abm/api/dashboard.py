"""This module holds `abm.dashboard` and `abm.app`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from abm.extras import optional
from abm.models.core.catalogue import ModelLike
from abm.models.core.loading import ScenarioLike


def _require_extra() -> None:
    """Require Solara and Altair, since Mesa's front end imports both."""
    for module in ("solara", "altair"):
        optional(module, "dashboard", load=False)


def dashboard(
    scenario: ScenarioLike | None = None,
    *,
    model: ModelLike | None = None,
    theory: bool | None = None,
) -> Any:
    """Give the dashboard as a widget, for the last line of a notebook's cell.

    Args:
        scenario: A preset's name, a TOML file, a dictionary or a loaded scenario.
        model: A class of your own, as for `abm.run`.
        theory: Whether to draw the theory, as for `abm.run`.
    """
    _require_extra()
    from abm.browser.watch.live import LiveRun
    from abm.browser.watch.page import as_widget

    return as_widget(LiveRun(scenario, model=model, theory=theory))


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
    """Serve the dashboard on localhost until Ctrl-C, and print its address."""
    from abm.browser.watch import server

    _require_extra()
    server.require_assets()
    given = {key: value for key, value in (("years", years), ("seed", seed)) if value is not None}
    with server.listen(port) as listener:
        from abm.browser.watch.live import LiveRun

        new_run = partial(LiveRun, scenario, {**(overrides or {}), **given}, model, theory)
        new_run().step()  # A fault in the scenario, or the wait for Numba, comes here.
        address = f"http://{server.HOST}:{listener.getsockname()[1]}"
        ready = partial(print, f"Open {address} (Ctrl-C stops it)", flush=True)
        server.serve(listener, new_run, ready)
