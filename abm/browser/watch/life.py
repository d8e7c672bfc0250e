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
            ids = {name: animals[name].item(at) for name in ("mother", "father") if name in animals}
            self.parents = {name: parent for name, parent in ids.items() if parent}

    def fate(self, year: int) -> str:
        """Say whether the animal is alive at this year's census, or when it died."""
        last = self.rows[-1]["year"]
        if last >= year:
            return "Alive"
        return f"Died between the censuses of years {last} and {last + 1}"
