"""Write the parts of the manual that come from the code: python -m experiments.make_docs"""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import abm
from abm.drawing import as_png
from abm.models.core.catalogue import BUILT_IN, predict
from abm.models.core.figures import Records
from abm.models.lifecycle.diagram import year_figure
from abm.models.lifecycle.state_figures import state_figures
from abm.report.risks import risk_figure
from abm.scenario.base import Scenario
from abm.scenario.parameter import Section
from abm.scenario.weather import WeatherScenario
from abm.scenario.writing import reference_table
from experiments.reference import outputs_page

DOCS = Path(__file__).parent.parent / "docs"
PRESETS = "ideal-free", "shag", "moose", "moose-ticks", "vega", "utah", "lifecycle", "elk"


def with_current_tables(page: str) -> str:
    """The scenario reference, with each table made anew between its two marker comments."""
    tables = {
        "shared": reference_table(Scenario, Section),
        "weather": reference_table(WeatherScenario, Scenario),
    }
    for name, model in BUILT_IN.items():
        kind = model.scenario_type
        parent = WeatherScenario if issubclass(kind, WeatherScenario) else Scenario
        tables[name] = reference_table(kind, parent)
    for name, table in tables.items():
        start, end = f"<!-- generated: {name} -->", "<!-- end -->"
        before, after = page.split(start)
        page = f"{before}{start}\n{table}\n{end}{after.split(end, 1)[1]}"
    return page


def blocks(page: Path) -> list[tuple[str, str]]:
    """The language and the text of each example."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def example(page: str, name: str) -> dict[str, Any]:
    """The scenario or study file that a page shows under this name."""
    return tomllib.loads(next(x for _, x in blocks(DOCS / page) if x.startswith(f"# {name}\n")))


def figures() -> Iterator[tuple[str, Figure]]:
    """Each comes from a preset, or from the example beside which it stands."""
    yield from ((name, abm.run(name, seed=1).plot()) for name in PRESETS)
    yield "herd", abm.run(example("../README.md", "herd.toml"), seed=1).plot()
    robins: Any = abm.load_scenario(example("lifecycle.md", "robins.toml"))
    yield "year", year_figure(robins, list(robins.tactics))
    deer = abm.run(example("states.md", "deer.toml"), seed=1)
    herd: Any = deer.scenario
    drawn = state_figures(
        herd, Records(deer.census, tables=deer.tables), predict(herd, deer.census)
    )
    yield "mass", next(drawn)[0]
    birds = "crowded-winters", "traits.urge.mean"
    yield "invasibility", abm.invade(*birds, between="-3:3").plot()
    rates = {"survival.winter.rate.south": "0.2:0.95:16", "births.nesting.rate": "1:6:11"}
    yield "phases", abm.invade(*birds, between="-3:3", vary=rates).plot()
    roads = {"barrier.cost": "0:0.1:3", "harvest.lowland": [0, 0.1]}
    yield "sweep", abm.sweep("threshold", roads, years=20, seed=1).plot()
    study = example("viability.md", "study_of_releases.toml")
    study["scenario"] = example("viability.md", "caribou.toml")
    options = abm.sweep(**study, seed=1)
    yield "risk", risk_figure(options.risk, options._words.fall)[0]


def main() -> None:
    reference = DOCS / "scenarios.md"
    reference.write_text(with_current_tables(reference.read_text("utf-8")), "utf-8")
    (DOCS / "outputs.md").write_text(outputs_page(), "utf-8")
    for name, figure in figures():
        (DOCS / f"figures/{name}.png").write_bytes(as_png(figure, dpi=100))


if __name__ == "__main__":
    main()
