"""Any page that shows cards of a scenario takes these actions."""

from collections.abc import Callable

from abm.browser import uploads
from abm.browser.editing import names
from abm.browser.editing.editor import Editor
from abm.browser.editing.form import Form
from abm.browser.editing.settings import Key, joined, leaves, split
from abm.browser.editing.verdict import Verdict, by_key
from abm.browser.pages.base import Given, HerdPage, Reply, View
from abm.errors import InputError, PartmigError

_MOST_VALUES = 5000
_MOST_NAMES = 150
"""A scenario with more values, or more tactics, ranges and labels, is shown only as text."""


class EditingPage(HerdPage):
    """Each action changes the draft's text, from which the page is then drawn."""

    def form(self, verdict: Verdict) -> Form | None:
        """Give the form, unless the text cannot be read as a scenario or is too large for one."""
        try:
            settings, schema = self.draft.settings(), self.draft.schema()
        except PartmigError:
            return None
        form = Form(schema, settings, self.draft.layout, " ".join(verdict.faults))
        values = sum(1 for key, _ in leaves(settings) if key[:1] != ("sources",))
        is_large = values > _MOST_VALUES or sum(map(len, form.axes.values())) > _MOST_NAMES
        return None if is_large else form

    def form_view(self, form: Form | None, verdict: Verdict) -> View:
        """Give the faults by field, and the suggestions for boxes, once the cards are made."""
        settings = form.settings if form else {}
        known = list(names.shared_names(settings))
        if isinstance(verdict.scenario, names.HERD):
            known = [*verdict.scenario.possible_variables().built_in_names(), *known]
        keys = [
            joined(key)
            for key, value in leaves(settings)
            if type(value) in (int, float) and key[0] not in ("unknown", "schedule", "fit", "ages")
            if key[1:] or key == ("start",)
        ]
        return {
            "verdict": verdict,
            "faults": by_key(verdict.faults, form.keys if form else ()),
            "suggestions": {
                "names": list(dict.fromkeys(known)),
                "keys": keys,
                "files": uploads.tables_in(self.draft.folder),
            },
            "kinds": ",".join(uploads.TABLES),
            "most_bytes": uploads.MOST_BYTES,
        }

    def edit(self, change: Callable[[Editor], object], edit: str = "") -> Reply:
        """Change the draft through the form, and keep it."""
        notes = self.draft.edit(change, edit)
        self.keep()
        return Reply(" ".join(notes))

    def do_set(self, given: Given) -> Reply:
        """Give a key the value in its box."""
        return self.edit(lambda editor: editor.set(_key(given), given["value"]), given["key"])

    def do_go_by(self, given: Given) -> Reply:
        """Make a table go by age class, by sex and so on."""
        return self.edit(lambda editor: editor.go_by(_key(given), given["value"]))

    def do_add(self, given: Given) -> Reply:
        """Add a name or an entry, and move the keyboard to it."""
        added: list[Key] = []
        reply = self.edit(
            lambda editor: added.append(editor.add(_key(given), given["name"].strip()))
        )
        reply.focus = joined(added[0])
        return reply

    def do_rename(self, given: Given) -> Reply:
        """Rename something everywhere."""
        new = given["value"].strip()
        return self.edit(lambda editor: editor.rename(_key(given), given["name"], new))

    def do_remove(self, given: Given) -> Reply:
        """Remove a name or an entry."""
        reply = self.edit(lambda editor: editor.remove(_key(given), given["name"]))
        reply.focus = given["key"]
        return reply

    def do_put_earlier(self, given: Given) -> Reply:
        """Move a name up its list."""
        return self.edit(lambda editor: editor.put_earlier(_key(given), given["name"]))

    def receive(self, given: Given) -> str:
        """Take an uploaded table into the working folder, and give its name there."""
        name, size, content = given["name"], given["size"], given["content"]
        return uploads.receive(self.draft.folder, name, size, content, uploads.TABLES).name

    def do_upload_to(self, given: Given) -> Reply:
        """Take an uploaded table, and name it in a key such as `weather.snow.file`."""
        name = self.receive(given)
        self.edit(lambda editor: editor.set(_key(given), name))
        return Reply(f"The file is in the working folder as {name}.")


def _key(given: Given) -> Key:
    if not (key := split(given["key"])):
        raise InputError("Choose a kind first.")
    return key
