"""Work out how to read a command's other files, from settings such as `cells.sheet=Grid`."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from abm.errors import InputError
from abm.files.tables.cells import tidy_name
from abm.files.tables.reading import Reading

Settings = Mapping[str, str | int]
"""These map FILE.sheet to a sheet, and FILE.NAME to the header or number of that column."""


class OtherFiles:
    """This holds what the user has said about the files beside a command's main one."""

    def __init__(self, settings: Settings | None, files: Mapping[str, object]) -> None:
        """Refuse a setting for a file that was not given. `files` go by their options' names."""
        self._settings: dict[str, dict[str, str]] = {name: {} for name in files if files[name]}
        for key, value in (settings or {}).items():
            name, _, part = key.partition(".")
            if name not in files or not part:
                raise InputError(
                    f"--read takes FILE.sheet or FILE.COLUMN, where FILE is {' or '.join(files)}, "
                    f"not {key}"
                )
            if name not in self._settings:
                raise InputError(f"--read {key} needs a file for --{name}")
            self._settings[name][tidy_name(part)] = str(value)

    def reading(self, name: str, roles: Collection[str], main: Reading) -> Reading:
        """Give one file's reading. It takes the `main` file's codes, and its headers if it can."""
        columns = dict(self._settings.get(name, {}))
        Reading(columns=columns).check_roles(f"--read {name}", ["sheet", *roles])
        sheet, shared = columns.pop("sheet", None), main.for_other_files
        optional = shared.optional - columns.keys()
        return replace(shared, sheet=sheet, columns={**main.columns, **columns}, optional=optional)
