"""A draft is a scenario as it stands in the browser, whether or not it has been saved."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from abm.browser.editing.editor import Editor
from abm.browser.editing.rewriting import rewritten, settings_in
from abm.browser.editing.settings import (
    Settings,
    joined,
    leaves,
    split,
    with_files_under,
    with_value,
)
from abm.browser.editing.verdict import Verdict, verdict_on
from abm.errors import InputError, PartmigError
from abm.files.toml import parse_toml, toml_text
from abm.models.core.catalogue import ModelLike, class_of, definition_for
from abm.scenario.base import Scenario
from abm.scenario.checking import nested

_MOST_UNDONE = 100


@dataclass
class Draft:
    """The text is the scenario. The form reads it and rewrites it, so the two cannot differ."""

    name: str
    folder: Path
    """This is the working folder, from which the text's relative paths start."""
    text: str
    base: str
    """This is the text as it was last opened or saved."""
    origin: Path | None = None
    """This is the file that it was opened from or saved in."""
    answers: Settings = field(default_factory=dict)
    """These are the user's entries on the pages that start jobs, as typed."""
    layout: dict[str, str] = field(default_factory=dict)
    model: ModelLike | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    """This and `model` come from the command that started the server, and are never stored."""
    history: list[str] = field(default_factory=list)
    _last_edit: str = ""

    @property
    def file(self) -> Path:
        """Give the file that it is saved in."""
        return self.folder / f"{self.name}.toml"

    @property
    def is_saved(self) -> bool:
        """Say whether its file has this very text."""
        return self.origin == self.file and self.text == self.base == self.on_disk()

    @property
    def version(self) -> str:
        """Give a mark that changes with the text, by which a page that is out of date is known."""
        return f"{zlib.crc32(self.text.encode()):x}"

    @property
    def user_class(self) -> type | None:
        """Give any class of the user's that runs it."""
        return class_of(self.model) if self.model else None

    def on_disk(self) -> str | None:
        """Give the text that its origin has now, if that can be read."""
        if self.origin is None:
            return None
        try:
            return text_of(self.origin, self.folder)
        except InputError:
            return None

    def follow_disk(self) -> bool:
        """Take up what another program has written, or say that it clashes with unsaved changes."""
        text = self.on_disk()
        if text is None or text == self.base:
            return False
        if self.text not in (self.base, text):
            return True
        self.write(text)
        self.base = text
        return False

    def write(self, text: str, edit: str = "") -> None:
        """Change the text. Successive changes with the same `edit` are undone together."""
        if text == self.text:
            return
        if not edit or edit != self._last_edit:
            self.history = [*self.history[-_MOST_UNDONE:], self.text]
        self.text, self._last_edit = text, edit

    def undo(self) -> None:
        """Take back the last change."""
        if self.history:
            self.text, self._last_edit = self.history.pop(), ""

    def settings(self) -> Settings:
        """Give what the text says, or raise `InputError` if it is not TOML."""
        return nested(parse_toml(self.text, "The text"))

    def absolute_settings(self) -> Settings:
        """Give the settings with paths that work from any folder."""
        return with_files_under(self.folder, self.settings())

    def schema(self) -> type[Scenario]:
        """Give the class that says which keys the scenario may have."""
        return definition_for(self.settings(), {}, self.user_class).scenario_type

    def verdict(self, changes: Settings | None = None) -> Verdict:
        """Check the scenario, with any changes laid over it."""
        try:
            settings = self.absolute_settings()
        except PartmigError as error:
            return Verdict(faults=[str(error)])
        return verdict_on(settings, self.overrides | (changes or {}), self.user_class)

    def checked(self) -> Scenario:
        """Give the checked scenario, or raise `InputError`."""
        verdict = self.verdict()
        if verdict.scenario is None:
            raise InputError(f"The herd's description has a fault: {verdict.faults[0]}")
        return verdict.scenario

    def edit(self, change: Callable[[Editor], object], edit: str = "") -> list[str]:
        """Make a change through the form, and give any notes on what else it did."""
        editor = Editor(self.schema(), self.settings(), self.folder, dict(self.layout))
        change(editor)
        self.write(rewritten(self.text, editor.settings, editor.move), edit)
        self.layout = editor.layout
        for place, text in leaves(self.answers):
            if place[-1:] in (("key",), ("vary",)) and (key := editor.move(split(str(text)))):
                self.answers = with_value(self.answers, place, joined(key))
        return editor.notes


def with_paths_under(folder: Path, text: str) -> str:
    """Give a scenario's text with a folder before each of its relative paths."""
    return rewritten(text, with_files_under(folder, settings_in(text)))


def text_of(file: Path, folder: Path) -> str:
    """Read a scenario for use in a folder. The paths in a file from elsewhere become absolute."""
    text = toml_text(file)
    if file.parent == folder:
        return text
    parse_toml(text, str(file))
    return with_paths_under(file.parent, text)
