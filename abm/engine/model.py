"""This Mesa model keeps its animals in columns, and makes agents only when they are asked for."""

from collections.abc import Mapping
from typing import Any, ClassVar

import mesa
import numpy as np

from abm.engine.agent import Animal, Trait, traits_of
from abm.engine.columns import Columns, IdSupply, Limit
from abm.engine.draws import Draws, Stream, process_number
from abm.errors import InputError


class _Population:
    """This holds one species' columns, and the agents that have been made for them so far."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.agents: dict[int, Animal] = {}
        self.version_seen = -1


def _checked(replicate: int) -> int:
    if not 0 <= replicate < 2**32:
        raise InputError(f"replicate must be from 0 to {2**32 - 1}, not {replicate}")
    return int(replicate)


class ColumnModel(mesa.Model):  # type: ignore[misc]
    """This holds the year, the random streams and the columns of each species."""

    optional_traits: ClassVar[tuple[str, ...]] = ()
    """The model follows these optional traits of its agents."""

    def __init__(self, *, seed: int, replicate: int) -> None:
        self.seed = int(seed)
        self.replicate = _checked(replicate)
        self._earlier_replicates: list[tuple[int, int]] = []
        self.year = 0
        self._id_supply = IdSupply()
        self._populations: dict[type[Animal], _Population] = {}
        # Mesa's `random` and `rng` serve shuffles and users' code. No process of ours reads them.
        super().__init__(rng=self.seed << 32 | self.replicate)

    def add_species(self, species: type[Animal], limit: Limit) -> Columns:
        """Make empty columns for the traits of an agent class."""
        traits = {
            name: (trait.dtype, trait.default) for name, trait in self.traits(species).items()
        }
        columns = self._new_columns(traits, limit)
        self._populations[species] = _Population(columns)
        return columns

    def traits(self, species: type[Animal]) -> dict[str, Trait]:
        """Give the traits of an agent class that this model follows."""
        return traits_of(species, self.optional_traits)

    def _new_columns(self, traits: dict[str, Any], limit: Limit) -> Columns:
        return Columns(traits, self._id_supply, limit)

    def found(self, species: type[Animal], rows: slice) -> None:
        """Draw the traits of animals that enter with no parents. By default they keep defaults."""

    def draws(self, process: str) -> Draws:
        """Give this year's random draws for the named process. Each process needs its own name."""
        return self.builtin_draws(f"added: {process}")

    def builtin_draws(self, process: str) -> Draws:
        """Give this year's draws for one of partmig's own processes.

        A user's names can never clash with theirs.
        """
        return Draws(*self._stream(process))

    def _stream(self, process: str) -> Stream:
        return self.seed, self.replicate, self.year, process_number(process)

    @property
    def _now(self) -> Stream:
        """Give this year and replicate as a stream, for functions that name their own processes."""
        return self.seed, self.replicate, self.year, 0

    def draws_of_year(self, process: str, year: int) -> Draws:
        """Give a built-in process's draws for any year. Branches of one past agree about it."""
        return Draws(*self._stream_of_year(process, year))

    def _stream_of_year(self, process: str, year: int) -> Stream:
        for until, replicate in self._earlier_replicates:
            if year <= until:
                return self.seed, replicate, year, process_number(process)
        return self.seed, self.replicate, year, process_number(process)

    def become_replicate(self, replicate: int) -> None:
        """From now on, take another replicate's draws."""
        self._earlier_replicates.append((self.year, self.replicate))
        self.replicate = _checked(replicate)
        generator = np.random.PCG64([self.seed, self.replicate, self.year])
        self.rng.bit_generator.state = generator.state
        self.random.seed(int(generator.jumped().random_raw()))

    def _wind_clock(self, steps: int) -> None:
        """Bring Mesa's `steps` and `time`, and any events that it has scheduled, up to date.

        Mesa has no way to set them all, so it is given steps in which nothing is done.
        """
        if hasattr(self, "time"):
            real_step = vars(self)["_user_step"]
            self._user_step = lambda: None
            for _ in range(steps):
                self.step()
            self._user_step = real_step
        self.steps = steps

    def release_memory(self) -> None:
        """Drop every animal now. A Mesa model refers to itself, so Python frees it only late."""
        for population in self._populations.values():
            population.columns.clear()

    @property
    def agents(self) -> Any:
        """Give the living animals, oldest id first. Ask again after a birth or death."""
        self._synchronise()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """Give the living animals by agent class."""
        self._synchronise()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """List the agent classes in the model."""
        return list(self.agents_by_type)

    def remove_all_agents(self) -> None:
        """Remove every animal, with or without an agent."""
        self._synchronise()
        super().remove_all_agents()

    def deregister_agent(self, agent: Any) -> None:
        """Take an agent's animal out of the columns too. `agent.remove()` calls this."""
        if population := self._populations.get(type(agent)):
            if population.agents.pop(agent.unique_id, None) is None:
                return
            if agent.alive:
                if population.version_seen == population.columns.version:
                    population.version_seen += 1  # This removal leaves the agents up to date.
                population.columns.remove_one(agent._row())
        super().deregister_agent(agent)

    def _admit(self, animal: Animal, stored: Mapping[str, Any]) -> None:
        """Give a newly constructed agent a row."""
        species = type(animal)
        if species not in self._populations:
            kept = ", ".join(kind.__name__ for kind in self._populations)
            raise InputError(f"this model holds {kept}, not {species.__name__}")
        self._synchronise()
        population = self._populations[species]
        rows = population.columns.append(1, **stored)  # What is drawn for it may depend on these.
        self.found(species, rows)
        for name, value in stored.items():
            population.columns[name][rows] = value
        animal._attach(self, population.columns, rows.start)
        population.agents[animal.unique_id] = animal
        population.version_seen = population.columns.version

    def _synchronise(self) -> None:
        """Retire the agents of the dead and make those of the newborn. No column is written."""
        if len(super().agents) < sum(len(each.agents) for each in self._populations.values()):
            raise InputError(
                "model.agents was changed in place: select without inplace=True, "
                "and kill an animal with its own remove()"
            )
        for species, population in self._populations.items():
            columns, agents = population.columns, population.agents
            if population.version_seen == columns.version:
                continue
            population.version_seen = columns.version
            rows = np.argsort(columns["id"])
            living = dict(zip(columns["id"][rows].tolist(), rows.tolist(), strict=True))
            for dead in agents.keys() - living.keys():
                super().deregister_agent(agents.pop(dead))
            for animal, row in living.items():
                if animal in agents:
                    agents[animal]._last_row = row
                else:
                    agents[animal] = species._facing(self, columns, row)
            # Mesa lists a class once it has had an agent, but an extinct species must answer too.
            super().agents_by_type.setdefault(species, type(super().agents)([], random=self.random))
