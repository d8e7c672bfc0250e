"""Put Mesa's buttons for play, pause, step and reset over a `LiveRun`."""

import warnings

import solara

from abm.report.dashboard.live import LiveRun

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*ComponentsView")  # Solara's, about a part we do not use.
    from mesa.visualization.solara_viz import ModelController
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["Buttons", "Player", "force_update", "update_counter"]

_MILLISECONDS_BETWEEN_FRAMES = 100


class Player:
    """A player stands in for a model in Mesa's controller, which resets it by calling the class.

    The controller's thread takes one more step after a reset, so a player serves only one `take`.
    """

    def __init__(self, run: LiveRun, *, reset: bool = False) -> None:
        self._run = run
        self._take = run.take
        if reset:
            run.reset()
            force_update()

    @property
    def running(self) -> bool:
        """Say whether Mesa should go on playing."""
        return self._take == self._run.take and self._run.running

    def step(self) -> None:
        """Simulate a year."""
        self._run.step(self._take)


@solara.component  # type: ignore[untyped-decorator]
def Buttons(run: LiveRun, years_a_step: int) -> None:
    """Show the buttons.

    Key them by `run.take`, since the controller remembers that a run has ended.
    """
    ModelController(
        solara.use_reactive(solara.use_memo(lambda: Player(run), [])),
        model_parameters={"run": run, "reset": True},
        play_interval=solara.use_reactive(_MILLISECONDS_BETWEEN_FRAMES),
        render_interval=solara.use_reactive(years_a_step),
        use_threads=solara.use_reactive(False),
    )
