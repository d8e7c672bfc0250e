"""The agent of the `lifecycle` model, whose traits are those that the scenario names."""

from typing import Any

import numpy as np

from abm.engine.agent import Animal, Relative, Trait
from abm.models.lifecycle.storage import Storage


class Individual(Animal):
    """It has `age`, `sex`, `tactic`, `mother` and `father`, and the scenario's traits."""

    @property
    def range(self) -> str:
        """Where it is in this season; at a census, where it spent the last."""
        places = self.model.parameters.tactics[self.tactic]
        return str(places if isinstance(places, str) else places[self.model.season])

    def __getattr__(self, name: str) -> Any:
        if trait := self._trait(name):
            return trait.__get__(self, type(self))
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if trait := self._trait(name):
            trait.__set__(self, value)
        else:
            super().__setattr__(name, value)

    def _trait(self, name: str) -> Trait | None:
        model = vars(self).get("model")
        return None if model is None else model._own_traits.by_name.get(name)


class OwnTraits:
    """Those that a scenario gives its animals."""

    saved_attributes = ()

    def __init__(self, scenario: Any, storage: Storage) -> None:
        classes = scenario.classes()
        self.by_name = {
            "mother": Relative(),
            "father": Relative(),
            "age": Trait(np.int32),
            "sex": Trait(np.uint32, labels=classes.sexes),
            "tactic": Trait(np.uint32, labels=classes.tactics),
        }
        shown = [n + end for n in scenario.traits for end in ("", "_breeding_value")]
        shown += [
            name
            for name in storage.real
            if name.removesuffix("_permanent_effect") in scenario.traits
        ]
        if storage.inbreeding:
            shown.append("inbreeding")
        self.by_name |= {name: Trait(np.float32) for name in shown}
        for name, trait in self.by_name.items():
            trait.name = name
