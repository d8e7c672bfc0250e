"""The `vega` model follows male moose that are hunted, die and sire calves by Table A2."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from abm.engine.agent import Animal
from abm.engine.arrays import Floats
from abm.engine.tally import count_codes, rows_where
from abm.models.core.model import Model
from abm.models.core.unwatched import steady
from abm.models.published.shared.moose import MALE, Moose
from abm.models.published.vega.kernels import sire_calves, the_dead
from abm.models.published.vega.lives import DIED, SHOT, Lives
from abm.models.published.vega.parameters import VegaScenario
from abm.processes.ageing import struck_by_age
from abm.processes.siring import SIRE_STATES, draw_sire_states

_TALLIES = ("shot", "died", "calves_sired", "calves_of_dead", "calves_of_dead_squared")


class VegaModel(Model[VegaScenario]):
    """A year runs from one calving season to the next."""

    scenario_type = VegaScenario
    preset = "vega"
    agent_type: ClassVar[type[Animal]] = Moose
    optional_traits = ("sex", "sire_state", "calves_sired", "first_sired_at")

    def step(self) -> None:
        """Live a year in the paper's order: a shot bull has had his rut, one that dies has not."""
        self.hunt_calves()
        self.die_naturally()
        self.rut()
        self.hunt_bulls()
        self.begin_year()
        self.calve()
        self.take_census()

    def populate(self) -> None:
        """Start the run with one cohort of calves."""
        self._lives = Lives()
        self._year_so_far = dict.fromkeys(_TALLIES, 0)
        self.calve()

    def found(self, species: type[Animal], rows: slice) -> None:
        """Make every newcomer male, since only males are followed."""
        self.animals["sex"][rows] = MALE

    def calve(self) -> None:
        """Add the year's fixed number of male calves."""
        self.found(self.agent_type, self.animals.append(self.parameters.males.born))

    def hunt_calves(self) -> None:
        """Shoot some of the calves, at half a year old."""
        self._year_so_far = dict.fromkeys(_TALLIES, 0)
        self._lives.note_calves(self.year, self.animals["id"][self.animals["age"] == 0])
        self._kill("calf hunt", SHOT, delay=0)

    def die_naturally(self) -> None:
        """Kill each male with the natural chance for the age that he would next reach."""
        self._kill("natural death", DIED, delay=1)

    def rut(self) -> None:
        """Draw each bull's state, and the calves that it stands for, to be born next spring."""
        males, siring = self.animals, self.parameters.siring
        ids, ages, states = males["id"], males["age"], males["sire_state"]
        first_sired_at = males["first_sired_at"]
        stream = self._stream("rut")
        history = states if siring.by == "last_year" else (first_sired_at == 2).view(np.uint8)
        bulls, chances = rows_where(ages > 0), self._chances()["rut"]
        draw_sire_states(stream, ids, bulls, ages, history, chances, states)
        columns = ids, ages, states, males["calves_sired"], first_sired_at
        born = sire_calves(stream, columns, float(siring.two_calves), float(siring.beyond_three))
        self._year_so_far["calves_sired"] = born
        self._lives.note_states(self.year + 1, males)

    def hunt_bulls(self) -> None:
        """Shoot bulls by age and by success in the rut just past. Their calves are still born."""
        self._kill("bull hunt", SHOT, delay=2)

    def take_census(self) -> None:
        """Record the year, and in the last year also write up every life."""
        super().take_census()
        if self.year == self.settings.years > 0:
            self.tables["lives"] = [self.lives()]

    def lives(self) -> pd.DataFrame:
        """Give a row for each male born before this year, with his history in the paper's codes."""
        return self._lives.table(self.year, self.animals["id"])

    def count(self) -> dict[str, Any]:
        """Count the males alive at calving, and the deaths and calves of the year just ended.

        A run writes these files:

        - `census.csv`: `total`, `bulls`, `sired_one_or_two` and `sired_three_or_more` at calving;
          the past year's `shot`, `died` and `calves_sired`; the dead males' lifetime calves (sum
          and sum of squares).
        - `lives.csv`: each male's `born`, `history` (read it as text), `fate`, `age_at_death`,
          `lifetime_calves` and `first_sired_at`.
        - `encounters/replicate-R.inp`: the histories for program MARK, with 0 before birth and
          after death.

        `partmig fit multistate --vega` reads the last two. A bull shot in the final autumn has that
        `fate`, but no 4 yet. Males that your own code removes have the fate `removed`, and bulls
        that it adds have no row.

        To avoid a bias towards short lives, the summary's lifetime outcomes use only cohorts with
        under 1 male in 10,000 left. At the published rates, these were born at least 31 years
        before the end.
        """
        states = count_codes(self.animals["sire_state"], len(SIRE_STATES)).tolist()
        sires = {
            f"sired_{name}": count for name, count in zip(SIRE_STATES[1:], states[1:], strict=True)
        }
        bulls = int(np.count_nonzero(self.animals["age"]))
        return {"total": len(self.animals), "bulls": bulls, **sires, **self._year_so_far}

    @steady
    def _chances(self) -> dict[str, Floats]:
        """Give each process's table of chances, by age and then by state."""
        parameters, hunting = self.parameters, self.parameters.hunting
        tables = {
            "calf hunt": [[hunting.calves], [0]],
            "natural death": [[chance] for chance in parameters.males.natural_death],
            "rut": parameters.siring.chances(),
            "bull hunt": [[0] * 3, hunting.age_2, hunting.age_3, hunting.older],
        }
        return {process: np.array(table, float) for process, table in tables.items()}

    def _kill(self, process: str, fate: int, delay: int) -> None:
        """Kill males by the process's chances. The paper codes the death `delay` years from now."""
        males, stream, chances = self.animals, self._stream(process), self._chances()[process]
        ids = males["id"]
        rows = struck_by_age(stream, ids, males["age"], males["sire_state"], chances)
        dead, calves, squares = the_dead(rows, ids, males["calves_sired"])
        self._lives.note_deaths(self.year + delay, dead, fate)
        self._year_so_far["shot" if fate == SHOT else "died"] += rows.size
        self._year_so_far["calves_of_dead"] += calves
        self._year_so_far["calves_of_dead_squared"] += squares
        males.remove_rows(rows)
