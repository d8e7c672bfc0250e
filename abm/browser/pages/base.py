"""A page shows some state as HTML, and has a method `do_NAME` for each action that it offers."""

from dataclasses import asdict, dataclass, field
from functools import cache
from typing import Any, ClassVar
from urllib.parse import quote

import jinja2

from abm.browser.draft import Draft
from abm.browser.jobs import Jobs
from abm.browser.workspace import Workspace
from abm.errors import InputError, PartmigError
from abm.models.core.user_code import explained, users_line

View = dict[str, Any]


class Given(dict[str, str]):
    """This holds the texts that came with an action. One that did not come is empty."""

    def __missing__(self, name: str) -> str:
        return ""


@dataclass
class Reply:
    """A reply tells the browser what to do, besides drawing the page again."""

    notice: str = ""
    problem: str = ""
    """This says why the action was refused. It is shown beside the control that was used."""
    question: str = ""
    """The action is sent again, with `sure`, if the user says yes to this."""
    go: str = ""
    focus: str = ""
    """This is the key of the field that takes the keyboard."""
    download: dict[str, str] | None = None


class Desk:
    """A desk holds all that the pages of one working folder share."""

    def __init__(self, workspace: Workspace, theory: bool | None = None) -> None:
        self.workspace = workspace
        self.jobs = Jobs(self.workspace.folder)
        self.theory = theory
        self.memory: dict[tuple[str, str], Any] = {}
        """Each page keeps here, by its own name and its herd's, what need not be stored."""


@cache
def templates() -> jinja2.Environment:
    """Give the templates, which escape everything that a user wrote."""
    loaded = jinja2.Environment(
        loader=jinja2.PackageLoader("abm.browser"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    loaded.globals["address"] = address
    return loaded


def address(*parts: str) -> str:
    """Give the address of a page or a file."""
    return "/" + "/".join(quote(part, safe="") for part in parts)


@dataclass
class Page:
    """This is the base of all pages."""

    desk: Desk
    name: ClassVar[str]
    """This names its template, and is part of its address."""

    def view(self) -> View:
        """Give what the template shows."""
        return {}

    def arrive(self) -> None:
        """Prepare for a user who has just opened or reloaded the page."""

    def html(self) -> str:
        """Draw the page, without the frame of a whole document."""
        template = templates().get_template(f"{self.name}.html")
        return template.render({"page": self.name, "herd": None} | self.view())

    def answer(self, message: dict[str, Any]) -> dict[str, Any]:
        """Take an action, and give the reply with the page as it is then."""
        given = Given({name: x for name, x in message.items() if isinstance(x, str)})
        try:
            if not (action := getattr(self, f"do_{given['action']}", None)):
                raise InputError("This page has no such action. Reload it.")
            reply = action(given) or Reply()
        except Exception as error:
            if not (isinstance(error, PartmigError) or users_line(error)):
                raise
            reply = Reply(problem=explained(error))
        return asdict(reply) | {"html": "" if reply.go or reply.question else self.html()}

    def do_look(self, given: Given) -> None:
        """Change nothing, so that the page is only drawn again."""


@dataclass
class HerdPage(Page):
    """This is a page about one herd. Each such page can save it."""

    draft: Draft
    _clashes: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self._clashes = self.draft.follow_disk()

    def html(self) -> str:
        """Draw the page under the herd's own bar."""
        template = templates().get_template(f"{self.name}.html")
        frame = {"page": self.name, "herd": self.draft, "clashes": self._clashes}
        return template.render(frame | self.view())

    def keep(self) -> None:
        """Store the draft after a change."""
        self.desk.workspace.keep(self.draft)

    def do_save(self, given: Given) -> Reply:
        """Write the scenario's file, after asking if that would replace something else."""
        name, workspace = given["name"].strip().removesuffix(".toml"), self.desk.workspace
        if workspace.would_replace(self.draft, name) and not given["sure"]:
            return Reply(question=f"There is another {name}.toml in this folder. Replace it?")
        is_renamed = name != self.draft.name
        workspace.save(self.draft, name)
        self._clashes = False
        if is_renamed:
            return Reply(go=address("herd", name, self.name))
        return Reply(f"Saved {name}.toml.")

    def do_revert(self, given: Given) -> Reply:
        """Go back to the text of the file."""
        if (text := self.draft.on_disk()) is None:
            raise InputError("Its file cannot be read.")
        self.draft.write(text)
        self.draft.base, self._clashes = text, False
        self.keep()
        return Reply("This is the file's text. Undo brings your own back.")

    def do_undo(self, given: Given) -> None:
        """Take back the last change to the scenario."""
        self.draft.undo()
        self.keep()

    def do_drop_overrides(self, given: Given) -> None:
        """Go by the scenario alone, and not by the command that started the server."""
        self.draft.overrides = {}
