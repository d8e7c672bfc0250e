"""The working folder holds the user's scenarios and data, and the drafts that are not yet saved."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.browser.draft import Draft, text_of
from abm.browser.editing.rewriting import rewritten
from abm.browser.editing.settings import leaves, with_value
from abm.browser.naming import check_file_name, free_name
from abm.errors import InputError, PartmigError
from abm.files.stored import cannot_write, check_format, write_file
from abm.files.toml import read_toml
from abm.models.core.catalogue import PRESETS, ModelLike
from abm.models.core.loading import ScenarioLike, class_with, name_of, raw_settings, source_files

DRAFT_FORMAT = 1
_DRAFTS = ".partmig"


class Workspace:
    """A workspace finds the herds of a folder by name, and keeps every change to them."""

    def __init__(self, folder: Path, *, with_drafts: bool = True) -> None:
        """Open a folder. Without its stored drafts, each herd is just what its file says."""
        self.folder = folder.absolute()
        self._with_drafts = with_drafts
        self._open: dict[str, Draft] = {}

    def names(self) -> list[str]:
        """List the scenario files of the folder, and the herds that are open or have a draft."""
        stored = [file.stem for file in (self.folder / _DRAFTS).glob("*.json") if self._with_drafts]
        files = (file.stem for file in self.folder.glob("*.toml") if _is_scenario(file))
        return sorted({*self._open, *stored, *files}, key=str.casefold)

    def draft(self, name: str) -> Draft:
        """Give the herd with this name."""
        if name not in self._open:
            if name not in self.names():
                raise InputError(f"There is no herd {name} in this folder.")
            self._open[name] = self._read(name)
        return self._open[name]

    def drafts(self) -> Iterator[Draft]:
        """Give each herd that can be opened."""
        for name in self.names():
            with suppress(PartmigError):
                yield self.draft(name)

    def new(self, name: str, text: str, origin: Path | None = None) -> Draft:
        """Begin a herd under a free name. One that has this name and this very text is reused."""

        def is_taken(each: str) -> bool:
            if each in self._open:
                return self._open[each].text != text or bool(self._open[each].model)
            return each in self.names() or (self.folder / f"{each}.toml").exists()

        name = free_name(name, is_taken)
        return self._open.setdefault(name, Draft(name, self.folder, text, text, origin))

    def from_preset(self, preset: str) -> Draft:
        """Begin a herd from a preset."""
        if preset not in PRESETS:
            raise InputError("Choose a preset first.")
        return self.new(preset, text_of(PRESETS[preset], PRESETS[preset].parent))

    def given(
        self, source: ScenarioLike | None, overrides: Mapping[str, Any], model: ModelLike | None
    ) -> Draft:
        """Open the scenario that a command or a function was given."""
        kind = class_with(source, model)
        settings = raw_settings(source, kind)
        files = [file.absolute() for file in source_files(source)]
        if isinstance(source, str) and source in PRESETS:
            draft = self.from_preset(source)
        elif files and files[0].parent == self.folder and files[0].stem in self.names():
            draft = self.draft(files[0].stem)
        elif files:
            draft = self.new(files[0].stem, text_of(files[0], self.folder), files[0])
        else:
            for key, value in leaves(settings):
                if key and value is None:
                    settings = with_value(settings, key, None)
            draft = self.new(name_of(source, kind), rewritten("", settings))
        draft.overrides, draft.model = dict(overrides), model or kind
        return draft

    def keep(self, draft: Draft) -> None:
        """Store a draft, so that it outlasts the server. Its scenario file is left as it is."""
        stored = {
            "format": DRAFT_FORMAT,
            "text": draft.text,
            "base": draft.base,
            "origin": self._origin_as_text(draft),
            "answers": draft.answers,
            "layout": draft.layout,
        }
        file = self._stored(draft.name)
        try:
            file.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise cannot_write(file.parent, error) from None
        write_file(file, json.dumps(stored, indent=1))

    def would_replace(self, draft: Draft, name: str) -> bool:
        """Say whether saving under a name would replace a text that the draft did not begin as."""
        if name != draft.name:
            check_file_name(name)
        file = self.folder / f"{name}.toml"
        is_own = draft.origin == file and draft.on_disk() in (draft.base, draft.text)
        return (file.exists() and not is_own) or (name != draft.name and name in self.names())

    def save(self, draft: Draft, name: str) -> None:
        """Write a draft's text to NAME.toml, and let the draft go by that name."""
        if name != draft.name:
            check_file_name(name)
        write_file(self.folder / f"{name}.toml", draft.text)
        self.discard(draft)
        draft.name, draft.base = name, draft.text
        draft.origin = draft.file
        self._open[name] = draft
        self.keep(draft)

    def discard(self, draft: Draft) -> None:
        """Forget a draft. Any scenario file stays."""
        self._open.pop(draft.name, None)
        self._stored(draft.name).unlink(missing_ok=True)

    def _stored(self, name: str) -> Path:
        return self.folder / _DRAFTS / f"{name}.json"

    def _origin_as_text(self, draft: Draft) -> str | None:
        """Name a file of this folder by itself, so that the folder can be moved."""
        if draft.origin is None:
            return None
        return draft.origin.name if draft.origin.parent == self.folder else str(draft.origin)

    def _read(self, name: str) -> Draft:
        file = self._stored(name)
        if not (self._with_drafts and file.is_file()):
            text = text_of(origin := self.folder / f"{name}.toml", self.folder)
            return Draft(name, self.folder, text, text, origin)
        try:
            stored = json.loads(file.read_text("utf-8"))
            check_format(stored["format"], DRAFT_FORMAT, f"{file}: ")
            draft = Draft(name, self.folder, stored["text"], stored["base"])
            draft.origin = self.folder / stored["origin"] if stored["origin"] else None
            draft.answers, draft.layout = dict(stored["answers"]), dict(stored["layout"])
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError):
            raise InputError(f"The draft {file} is damaged. Delete it to go on.") from None
        return draft


def _is_scenario(file: Path) -> bool:
    try:
        return not {"scenario", "project", "tool"} & read_toml(file).keys()
    except InputError:
        return file.is_file()  # Opening it shows what is wrong with it.
