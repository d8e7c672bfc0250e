"""This is the Mesa agent of the `lifecycle` model, which has the traits that a scenario names."""

from typing import Any, ClassVar

import numpy as np

from abm.engine.agent import Animal, Relative, Trait
from abm.errors import InputError
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.running.overwriting import other_refusals, refusals
from abm.models.lifecycle.variables.built_in import INBREEDING
from abm.models.lifecycle.variables.traits import breeding_value, permanent_effect

_OF_MESA = "model", "pos", "unique_id"


class Individual(Animal):
    """It has `age`, `sex`, `tactic`, `mother` and `father`, and the scenario's variables."""

    @property
    def range(self) -> str:
        """Give where it is in this season, or at a census, where it spent the last."""
        places = self.model.parameters.tactics[self.tactic]
        return str(places if isinstance(places, str) else places[self.model.season])

    def __getattr__(self, name: str) -> Any:
        if trait := self._trait(name):
            return trait.__get__(self, type(self))
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        if trait := self._trait(name):
            trait.__set__(self, value)
            return
        model = vars(self).get("model")
        is_declared = name in _OF_MESA or (name != "range" and hasattr(type(self), name))
        if not (model is None or is_declared) and name in model._own_traits.not_attributes:
            raise InputError(model._own_traits.not_attributes[name])
        super().__setattr__(name, value)

    def _trait(self, name: str) -> Trait | None:
        model = vars(self).get("model")
        return None if model is None else model._own_traits.by_name.get(name)


class _WorkedOut(Trait):
    """The model works this value out for itself, so it can be read but not written."""

    def __init__(self, refusal: str) -> None:
        super().__init__(np.float32)
        self._refusal = refusal

    def _encode(self, value: Any) -> Any:
        raise InputError(self._refusal)


class OwnTraits:
    """These are the attributes that a scenario gives its animals."""

    saved_attributes: ClassVar[dict[str, str]] = {}

    def __init__(self, scenario: LifecycleScenario, storage: Storage) -> None:
        classes, traits = scenario.classes(), list(scenario.traits)
        self.by_name = {
            "mother": Relative(),
            "father": Relative(),
            "age": Trait(np.int32),
            "sex": Trait(np.uint32, labels=classes.sexes),
            "tactic": Trait(np.uint32, labels=classes.tactics),
        }
        shown = [part for name in traits for part in (name, breeding_value(name))]
        shown += [*map(permanent_effect, traits), INBREEDING.name, *scenario.loci]
        self.by_name |= {name: Trait(np.float32) for name in shown if name in storage.real}
        for name, state in scenario.states.items():
            labelled = Trait(np.uint32, labels=state.labels or ())
            self.by_name[name] = labelled if state.labels else Trait(np.float64)
        self.refusals = refusals(storage, list(scenario.loci))
        self.by_name |= {name: _WorkedOut(why) for name, why in self.refusals.items()}
        self.not_attributes = other_refusals(scenario)
        for name, trait in self.by_name.items():
            trait.name = name
