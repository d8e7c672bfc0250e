"""A definition holds all that the rest of partmig knows about a model."""

import difflib
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib import resources
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from abm.models.core.fingerprint import names_used
from abm.models.core.user_code import is_users
from abm.scenario.base import Scenario
from abm.scenario.own import Parameter, with_own_table

_CORE = "abm.models.core"

Tables = Callable[[str], Iterator[Any]]
"""This gives a run's table by its name, as DataFrames that each hold whole replicates."""


@dataclass(frozen=True)
class Definition:
    """This names each part of a model as "module:name", and imports it when first asked for it.

    So the theory loads without Mesa, and a run without Matplotlib. A part that is left out has a
    plain default. The package may also hold `odd.md`, `words.toml` and `presets/`.
    """

    name: str
    package: str = _CORE
    parameters: str = "abm.scenario.base:Scenario"
    model: str = f"{_CORE}.model:Model"
    theory: str = f"{_CORE}.theory:Prediction"
    figures: str = f"{_CORE}.figures:plain_figures"
    dashboard: str = f"{_CORE}.layout:plain_layout"
    field_files: str = ""
    """This names what writes a run's virtual observations in the layouts of field data."""
    seconds_per_year: float = 2e-4
    seconds_of_theory: float = 0.02
    """These two rough costs only size batches and show whether workers repay their start."""
    presets_are_examples: bool = False
    """If this is true, `init` prints a preset's own file, and not every key."""
    user_class: type | None = None
    """This is somebody else's class, which runs in the place of `model`."""
    installed_as: str = ""
    """This names the entry point that offers that class, or a class that it is derived from."""
    is_named: bool = False
    """If this is true, scenarios name the class, and so are refused without it."""

    def part(self, name: str) -> Any:
        """Import the class or function that one of the fields names."""
        home = getattr(self, name)
        if home.startswith("."):
            home = self.package + home
        return resolve_name(home)

    @property
    def folder(self) -> Path:
        """Give the folder of the package's files."""
        return Path(str(resources.files(self.package)))

    @property
    def model_class(self) -> Any:
        """Give the class that simulates one replicate."""
        return self.user_class or self.part("model")

    @property
    def scenario_type(self) -> type[Scenario]:
        """Give the class of the model's scenarios, with any parameters of a user's own."""
        return _scenario_type(self)

    def cautions(self) -> list[str]:
        """Warn of anything in a user's class that is probably not meant."""
        return list(self._cautions())

    @lru_cache(maxsize=128)  # noqa: B019 (definitions are few, and are kept anyway)
    def _cautions(self) -> list[str]:
        if (kind := self.user_class) is None:
            return []
        used = names_used(kind)
        users_classes = filter(is_users, kind.__mro__)
        own = {name: item for base in users_classes for name, item in vars(base).items()}
        notes = []
        for name, item in own.items():
            is_called = name in used or name[0] == "_" or hasattr(self.part("model"), name)
            if isinstance(item, Parameter) and not used & {name, "getattr"}:
                notes.append(f"own.{name} has no effect, since {kind.__name__} never reads it")
            elif inspect.isfunction(item) and not is_called:
                near = difflib.get_close_matches(name, dir(self.part("model")), 1, 0.8)
                if near:
                    notes.append(f"nothing calls {kind.__name__}.{name}; did you mean {near[0]}?")
        if "np" in used and "random" in used and not used & {"default_rng", "Generator", "PCG64"}:
            notes.append(
                f"{kind.__name__} seems to use np.random, which the seed does not fix: "
                "use self.draws(NAME) or self.rng"
            )
        return notes

    def shows_theory(self, asked: bool | None) -> bool:
        """Say whether the theory is to be shown.

        It knows nothing of what a user's class adds, so for such a class it must be asked for.
        """
        return self.user_class is None if asked is None else asked

    def theory_notes(self, shown: bool) -> list[str]:
        """Say what a user must be told about the theory of their own class."""
        if self.user_class is None or self.theory == Definition.theory:
            return []
        limit = f"the theory of {self.name} knows nothing of what {self.user_class.__name__} adds"
        if shown:
            return [f"The simulation may rightly differ from the theory: {limit}."]
        return [f"No theory is shown, since {limit}. To see it all the same, add --theory."]


@lru_cache(maxsize=128)
def _scenario_type(definition: Definition) -> type[Scenario]:
    kind: type[Scenario] = definition.part("parameters")
    if (user_class := definition.user_class) is None:
        return kind
    name = definition.installed_as or definition.name
    kind = with_own_table(kind, name, user_class, named=definition.is_named)
    kind.definition = definition
    return kind
