"""Note one animal's life at each census."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.models.core.layout import Layout
from abm.models.core.model import Model


@dataclass
class Life:
    """A life has a row for each census at which the animal was alive."""

    animal: int
    rows: list[dict[str, Any]] = field(default_factory=list)
    parents: dict[str, int] = field(default_factory=dict)
    first_seen: int | None = None
    """If it was first seen between two censuses, this is the year of the earlier one."""

    @property
    def is_found(self) -> bool:
        """Say whether the animal has been seen at all."""
        return bool(self.rows) or self.first_seen is not None

    def note_between_censuses(self, model: Model[Any]) -> None:
        """Note a newcomer at the end of a season, since it may not live to a census."""
        if not self.is_found:
            for at in np.flatnonzero(model.animals["id"] == self.animal):
                self.first_seen = len(model.census) - 1
                self._note_parents(model, int(at))

    def _note_parents(self, model: Model[Any], at: int) -> None:
        """Where only females are followed, the second parent is a cow, and only lends genes."""
        animals = model.animals
        roles = {"mother": "mother"}
        if "sex" not in animals:
            roles["father"] = "other parent"
        elif "male" in getattr(model.settings, "sexes", ["male"]):
            roles["father"] = "father"
        ids = {role: animals[name].item(at) for name, role in roles.items() if name in animals}
        self.parents = {role: parent for role, parent in ids.items() if parent}

    def note(self, model: Model[Any], layout: Layout) -> None:
        """Add this year's row, if it is alive."""
        animals = model.animals
        traits = model.traits(model.agent_type)
        for at in np.flatnonzero(animals["id"] == self.animal):
            row: dict[str, Any] = {"year": model.year}
            for name in filter(traits.__contains__, ("age", layout.trait, *layout.life)):
                stored = animals[name].item(at)
                trait = traits[name]
                value = None if stored == trait.missing else stored
                row[name] = trait.labels[value] if trait.labels and value is not None else value
            self.rows.append(row)
            self._note_parents(model, int(at))

    def fate(self, year: int) -> str:
        """Say whether the animal is alive at this year's census, or when it died."""
        if not self.rows and self.first_seen is not None:
            return f"Was born or released in year {self.first_seen + 1}, and died before its census"
        last = self.rows[-1]["year"]
        if last >= year:
            return "Alive"
        return f"Died between the censuses of years {last} and {last + 1}"
