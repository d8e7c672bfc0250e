"""Hold the effects of inbreeding to the projection, in a herd whose animals are all inbred alike.

A large herd takes too long to become inbred, so its founders are given a pedigree.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from analytic.convergence.bench import BIAS_IN_ANIMALS, Bench, Settings, Trial
from analytic.convergence.scenario import variants
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.lifecycle.course import Course

WithStudbook = Callable[[Settings, pd.DataFrame], Settings]
"""This makes a scenario start from a table of `id`, `dam`, `sire`, `age`, `sex` and `tactic`."""
INBREEDING = 0.5
"""After two matings of sibs, any two of the next full sibs have this coancestry."""
_HERD = 2000
_PAIRS = 250
_YEARS = 2
_REPLICATES = 24


def studbook(founders: pd.DataFrame, labelled: Iterable[str] = ()) -> pd.DataFrame:
    """Make these animals the young of many full sibs from an inbred line.

    Their own inbreeding is then `INBREEDING`, and to within 0.001 so is that of their young. They
    keep their labels of the `labelled` states.
    """
    rows = [("dam0", "", ""), ("sire0", "", "")]
    for k in (1, 2):
        rows += [(f"{role}{k}", f"dam{k - 1}", f"sire{k - 1}") for role in ("dam", "sire")]
    rows += [(f"{role}3_{k}", "dam2", "sire2") for k in range(_PAIRS) for role in ("dam", "sire")]
    places = range(len(founders))
    living = founders[["age", "sex", "tactic", *labelled]].assign(
        id=[f"founder{k}" for k in places],
        dam=[f"dam3_{k % _PAIRS}" for k in places],
        sire=[f"sire3_{(k + k // _PAIRS) % _PAIRS}" for k in places],
    )
    return pd.concat([pd.DataFrame(rows, columns=["id", "dam", "sire"]), living])


def founders_of(bench: Bench, settings: Settings) -> pd.DataFrame:
    """Give the animals that one replicate starts with."""
    bench.census(settings | {"individuals": True}, 0, 1)
    return (bench.tables or {})["individuals"]


def inbreeding_depression(
    bench: Bench, settings: Settings, usual: dict[str, float], with_studbook: WithStudbook
) -> Iterator[Comparison]:
    """Check two years of a scenario that has no schedule. Released animals would be unrelated."""
    simple = variants.without_inheritance(variants.with_steady_weather(settings, usual))
    simple = variants.with_survey_keys(variants.with_steady_rates(simple), cv=0.0)
    simple = variants.with_survey_keys(simple | {"release": {}}, sample=variants.EVERYONE)
    simple = variants.without_limit_of_mates(variants.of_size(simple, _HERD))
    founders = founders_of(bench, simple)
    labels = {name: own["labels"] for name, own in simple["states"].items() if "labels" in own}
    agents = bench.census(with_studbook(simple, studbook(founders, labels)), _YEARS, _REPLICATES)
    names_of = {"sex": ["female", "male"], "tactic": list(simple["tactics"]), **labels}
    known = {"age": founders["age"].to_numpy(int)}
    for column, choices in names_of.items():
        known[column] = founders[column].map(choices.index).to_numpy(int)
    course = Course([simple | {"known": known}], usual | {"inbreeding": INBREEDING})
    trial = Trial(agents, course.project([0] * _YEARS, [{}] * _YEARS))
    names = [name for name in trial.theory if name.startswith(("total", *variants.FATES))]
    names += simple["tactics"]
    share = 0.005 if course.nodes.is_exact else 0.02
    estimates = []
    for name in names:
        bias = BIAS_IN_ANIMALS + share * trial.theory[name].max()
        estimates += trial.means([name], slice(1, None), bias=bias)
    if (alive := agents["total"][:, 1] > 0).all():
        level = agents["mean_inbreeding"][alive, 1]
        estimates.append(Estimate.of_mean("mean inbreeding", INBREEDING, level, 0.01))
    title = f"The scenario when every animal has an inbreeding of {INBREEDING}"
    yield Comparison("inbred", title, estimates, trial.series(np.unique(names[:4]).tolist()))
