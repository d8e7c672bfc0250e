"""Show the page of a watched run in a notebook, where actions go through the kernel."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from abm.browser.pages.base import templates
from abm.browser.pages.watch import WatchPage

_STATIC = Path(__file__).with_name("static")


@dataclass
class _BarePage(WatchPage):
    """This is the page without the bar that leads to the others."""

    def html(self) -> str:
        view = self.view() | {"herd": self.draft}
        return templates().get_template("watch_panels.html").render(view)


class Dashboard(anywidget.AnyWidget):  # type: ignore[misc]
    """This widget holds the page's HTML, and answers the actions that its script sends."""

    _esm = (_STATIC / "page.js").read_text("utf-8")
    _css = (_STATIC / "page.css").read_text("utf-8")
    html = traitlets.Unicode().tag(sync=True)

    def __init__(self, page: WatchPage) -> None:
        self._page = _BarePage(page.desk, page.draft)
        super().__init__(html=self._page.html())
        self.on_msg(self._answer)

    def _answer(self, widget: Any, message: dict[str, Any], buffers: Any) -> None:
        self._page.draft.follow_disk()
        reply: dict[str, Any] = {"problem": "partmig failed. The kernel's log says why."}
        try:
            reply = self._page.answer(message)
            if reply["go"]:  # Another scenario was chosen, and this page now shows it.
                reply |= {"go": "", "html": self._page.html()}
            self.html = reply["html"]
        finally:
            self.send(reply | {"ticket": message.get("ticket")})
