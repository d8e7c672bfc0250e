"""Put what a herd's fit found into sentences, tables and figures."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.analyses.fits.herd.inputs import Inputs
from abm.analyses.fits.herd.scenarios import MOVED, LifecycleScenario
from abm.analyses.fits.result import Output, plain_name
from abm.models.core.words import Words
from abm.scenario.checking import dotted
from abm.text import capital, counted, ends, form_for, in_a_row, percent, spoken, with_ends

if TYPE_CHECKING:
    from analytic.inference.herd.fit import HerdFit

_NINETY = 1.645
"""A 90% interval reaches so many standard deviations to each side."""
_WORTH_NAMING, _DEEP, _FEWEST_OTHER_YEARS = 0.1, 0.3, 3
_KINDS = {
    "count": "counts",
    "sample": "composition samples",
    "ratio": "ratios",
    "collars": "survival of collared animals",
    "bag": "hunting bags",
}
_METHODS = (
    "This is a Bayesian integrated population model of the scenario's life cycle, fitted to the "
    "{kinds} of {first} to {last}. Births and survival vary between years, and good or bad years "
    "may persist, as an autoregression on the logit scale. An extended Kalman filter follows the "
    "numbers by age, sex and tactic, with the chance in each animal's fate. Four Metropolis chains "
    "sampled the parameters, and gave an R-hat of at most {r_hat:.3f} and at least {ess:,.0f} "
    "effective draws of each. All intervals are 90% credible intervals."
)


class Findings:
    """This describes one fit, both for its own report and for the scenario that it writes."""

    def __init__(
        self,
        scenario: LifecycleScenario,
        inputs: Inputs,
        fit: "HerdFit",
        path: Path,
        where: Mapping[str, str],
    ) -> None:
        self._scenario, self._inputs, self._fit, self._history = scenario, inputs, fit, fit.history
        self._data, self._words = plain_name(path), Words(scenario)
        self._first, self._last = map(int, inputs.table.index[[0, -1]])
        name = " ".join(where.values()) or spoken(path.stem)
        species = scenario.species if scenario.species and scenario.species not in name else ""
        self._title = capital(f"{name} {species}".strip())
        self._sentences = [
            *self._of_numbers(),
            *self._of_growth(),
            *self._of_treatments(),
            *self._of_recent_years(),
        ]

    def add_to(self, output: Output) -> None:
        """Give the output its sentences, tables, figures and JSON."""
        fit, history, inputs = self._fit, self._history, self._inputs
        values = inputs.surveys[inputs.columns("bag")].count().sum() + len(fit.surveys)
        output.title, output.methods = (
            f"{self._title}, {self._first} to {self._last}",
            self._methods(),
        )
        output.lines += [
            (
                f"The herd is fitted to {values:,} values in {self._data}, from {self._first} "
                f"to {self._last}"
            ),
            *self._sentences,
        ]
        output.notes += self._cautions()
        herd = fit.herd if inputs.has_size else fit.herd[:0]
        output.data |= {"estimates": fit.estimates.to_dict("index"), "herd": herd}
        output.data["confounded"] = list(map(list, fit.confounded))
        output.data |= {"years": list(self._years()), "growth": history.mean_growth}
        output.data["contributions"] = history.contributions
        output.data["treatments"] = {
            name: {
                "growth": own.growth,
                "total_without": self._ends(own.without, self._last, of_animals=True),
            }
            for name, own in history.treatments.items()
        }
        output.data["recent"] = [each.event for each in history.recent]
        yearly = {"total": history.totals} if inputs.has_size else {}
        yearly |= {"growth": history.growth, **history.rates}
        output.frames |= {
            "estimates.csv": fit.estimates.reset_index(names="key"),
            "posterior.csv": fit.draws.reset_index(),
            "herd.csv": herd,
            "years.csv": pd.concat(yearly, names=["key", "year"]).reset_index(),
            "surveys.csv": fit.surveys,
        }
        if inputs.has_size:
            output.tables.append((f"The herd at the end of {self._last}", self._classes()))
        output.tables += [
            ("Estimates", self._estimates()),
            ("What drove the changes in growth", self._contributions()),
        ]
        self._add_figures(output)

    def record(self, output: Output) -> dict[str, Any]:
        """Give the table `fit` of the fitted scenario."""
        totals = self._history.totals if self._inputs.has_size else self._history.totals[:0]
        said = [line.rstrip(".") + "." for line in output.lines[1:]]
        return {
            "title": self._title,
            "data": self._data,
            "last_year": self._last,
            "findings": said,
            "warnings": [
                *(f"The fit is not to be trusted. {x}" for x in output.alarms),
                *output.notes,
            ],
            "methods": output.methods,
            "priors": [row[:4] for row in self._estimates()],
            "history": _rows(totals),
            "counts": [{"name": name, "values": _rows(x)} for name, x in self._counts().items()],
            "if_recent_years_last": [
                {"key": f"{each.event}.{key}", "value": value}
                for each in self._history.recent
                if f"{each.event}.latest" in self._fit.draws
                for key, value in (("autocorrelation", 1.0), ("latest", round(each.score, 3)))
            ],
        }

    def _of_numbers(self) -> Iterator[str]:
        if self._inputs.has_size:
            now = self._history.totals.iloc[-1]
            yield (
                f"At the census that ends {self._last} the herd had about "
                f"{counted(round(now['median']), 'animal')}, with a 90% interval of "
                f"{ends(now['lower'], now['upper'], ',.0f')}"
            )
        else:
            yield (
                "The data have no count, so they tell the herd's rates and growth, and not its size"
            )

    def _of_growth(self) -> Iterator[str]:
        growth = self._history.mean_growth
        verb = "neither clearly grew nor fell"
        if growth["upper"] < 1 or growth["lower"] > 1:
            change = growth["median"] - 1
            verb = f"{'fell' if change < 0 else 'grew'} by about {abs(change):.1%} a year"
        yield (
            f"From {self._first} to {self._last} as a whole it {verb}: its mean factor of "
            f"growth was {with_ends(growth['median'], growth['lower'], growth['upper'], '.3f')}"
        )
        if self._inputs.columns("bag") or any(map(self._is_a_transfer, self._inputs.known)):
            yield "That growth is after any hunts, removals and releases"
        yield from self._of_the_deepest_fall()
        shares = sorted(self._history.contributions.items(), key=lambda pair: -pair[1])
        if named := [
            f"the {self._words.key(key)} ({percent(min(x, 1))})"
            for key, x in shares[:3]
            if x > _WORTH_NAMING
        ]:
            yield f"The changes in growth between years came mostly from {in_a_row(named)}"

    def _is_a_transfer(self, column: str) -> bool:
        return column.partition("_")[0] in MOVED.values()

    def _of_the_deepest_fall(self) -> Iterator[str]:
        """Describe the largest fall from a peak, and the rate that mattered most during it."""
        history = self._history
        sizes = history.totals["median"]
        left = sizes / sizes.cummax()
        trough = left.idxmin()
        peak = sizes.loc[:trough].idxmax()
        during = (sizes.index > peak) & (sizes.index <= trough)
        if left[trough] > 1 - _DEEP or (~during).sum() < _FEWEST_OTHER_YEARS:
            return
        words = f"It fell by about {percent(round(1 - left[trough], 2))} from {peak} to {trough}"
        key = max(history.contributions, key=history.contributions.__getitem__, default=None)
        if key and history.contributions[key] > _WORTH_NAMING:
            rates = history.rates[key]["median"]
            words += (
                f". In those years the {self._words.key(key)} was about "
                f"{rates[during].mean():.2f}, and in the others {rates[~during].mean():.2f}"
            )
        yield words

    def _of_treatments(self) -> Iterator[str]:
        for name, treatment in self._history.treatments.items():
            gain, without = treatment.growth, treatment.without.iloc[-1]
            words = (
                f"In the {counted(treatment.years, 'year')} with {spoken(name)}, it changed the "
                f"yearly growth by {100 * gain['median']:+.1f} percentage points "
                f"({ends(100 * gain['lower'], 100 * gain['upper'], '+.1f')})"
            )
            if self._inputs.has_size:
                words += (
                    f". Without it, the herd would have ended {self._last} with about "
                    f"{without['median']:,.0f} animals "
                    f"({ends(without['lower'], without['upper'], ',.0f')})"
                )
            if self._leaning(name):
                words += ". That rests partly on what the scenario assumed beforehand"
            yield words

    def _leaning(self, treatment: str) -> list[str]:
        """Name the keys of a treatment's effects that the scenario did not put at 0."""
        values = dotted(self._scenario.settings())
        return [
            key
            for key, value in values.items()
            if key.split(".")[2:4] == ["effects", treatment] and value
        ]

    def _neutral(self, key: str) -> str:
        """Give the options that centre an effect's prior on 0, and make it wide."""
        sd = 2 * abs(self._scenario.value(key))
        return f"--set {key}=0 --set unknown.{key}.sd={sd:g}"

    def _of_recent_years(self) -> Iterator[str]:
        for recent in self._history.recent:
            key = max(recent.rates, key=lambda each: self._history.contributions[each])
            before, after = recent.rates[key]
            yield (
                f"Recent years differ from the rest: the {self._words.key(key)} was about "
                f"{after:.2f} in the last {recent.years}, and {before:.2f} before"
            )

    def _cautions(self) -> Iterator[str]:
        for recent in self._history.recent:
            yield (
                f"Recent years differ from the rest in {recent.event}. A forecast lets the "
                "difference fade, so it is too hopeful, or too gloomy, if the difference lasts."
            )
        if not self._inputs.has_size:
            yield (
                "The data have no count, so a forecast starts from the scenario's own number of "
                "animals, which is assumed. Its growth can be relied on, but not its risk of "
                "falling below a number."
            )
        for name in self._inputs.treatments:
            if keys := self._leaning(name):
                yield (
                    f"The scenario assumed an effect of {spoken(name)} before the fit, and few "
                    "herds' records outweigh that. So its estimate, and any comparison of options "
                    "with and without it, lean on the assumption. To let the records alone speak, "
                    f"fit with {' '.join(map(self._neutral, keys))}"
                )
        for name in self._inputs.variables:
            yield (
                f"Where no option sets variables.{name}, a forecast keeps its last value, "
                f"{self._inputs.table[name].iloc[-1]:g}."
            )

    def _methods(self) -> str:
        surveyed = set(self._fit.surveys["column"]) | set(self._fit.bags.dropna(axis=1, how="all"))
        kinds = [
            words for kind, words in _KINDS.items() if surveyed & set(self._inputs.columns(kind))
        ]
        estimates = self._fit.estimates
        return _METHODS.format(
            kinds=in_a_row(kinds),
            first=self._first,
            last=self._last,
            r_hat=estimates["r_hat"].max(),
            ess=estimates[["ess", "ess_tail"]].min(axis=None),
        )

    def _years(self) -> Iterator[dict[str, Any]]:
        history = self._history
        for year in history.growth.index:
            yield {
                "year": year,
                "total": self._ends(history.totals, year, of_animals=True),
                "growth": self._ends(history.growth, year),
                "rates": {key: self._ends(table, year) for key, table in history.rates.items()},
            }

    def _ends(self, table: pd.DataFrame, year: int, *, of_animals: bool = False) -> Any:
        return None if of_animals and not self._inputs.has_size else table.loc[year].to_dict()

    def _counts(self) -> dict[str, pd.DataFrame]:
        """Give each count with its 90% interval: its own if it has one, or else by its `cv`."""
        found, surveys = {}, self._inputs.surveys
        for key, survey in self._scenario.events("survey"):
            cv = self._fit.estimates["mean"].get(f"{key}.cv", survey.cv or 0)
            for name in survey.columns if survey.kind == "count" else ():
                values, errors = surveys[name], surveys[f"{name}_se"]
                relative = (errors / (values + 0.5)).where(errors > 0, cv)
                reach = np.exp(_NINETY * np.sqrt(np.log1p(relative**2)))
                table = pd.DataFrame(
                    {"value": values, "lower": values / reach, "upper": values * reach}
                )
                if values.count():
                    found[name] = table.dropna()
        return found

    def _estimates(self) -> list[list[str]]:
        return [["parameter", "prior (90%)", "mean", "90% interval", "R-hat"]] + [
            [
                capital(self._words.key(str(row.Index))),
                ends(row.prior_low, row.prior_high, ",.3g"),
                format(row.mean, form_for(row.low, row.high, ",.4g")),
                ends(row.low, row.high, ",.3g"),
                f"{row.r_hat:.3f}",
            ]
            for row in self._fit.estimates.itertuples()
        ]

    def _classes(self) -> list[list[str]]:
        herd = self._fit.herd
        return [["animals", "median", "90% interval"]] + [
            [
                f"{row.animals}, all ages" if row.animals in ("female", "male") else row.animals,
                f"{row.median:,.0f}",
                ends(row.low, row.high, ",.0f"),
            ]
            for row in herd[herd["year"] == self._last].itertuples()
        ]

    def _contributions(self) -> list[list[str]]:
        shares = {
            capital(self._words.key(key)): x for key, x in self._history.contributions.items()
        }
        shares["Chance, bags, transfers and the herd's structure"] = 1 - sum(shares.values())
        return [
            ["source", "share of the variance"],
            *([name, f"{x:z.0%}"] for name, x in shares.items()),
        ]

    def _add_figures(self, output: Output) -> None:
        fit, history = self._fit, self._history

        def of_treatment(name: str, draw: Any) -> Any:
            return draw.treatment_figures(name, history.totals, history.treatments[name].without)

        if self._inputs.has_size:
            output.figures.append(
                ("The herd", lambda draw: draw.herd_figures(fit.herd, self._counts()))
            )
            output.figures += [
                (capital(spoken(name)), partial(of_treatment, name)) for name in history.treatments
            ]
        output.figures.append(
            (
                "Growth and rates",
                lambda draw: draw.growth_figures(history.growth, history.rates, self._words),
            )
        )
        output.figures.append(("The surveys", lambda draw: draw.survey_figures(fit.surveys)))


def _rows(table: pd.DataFrame) -> list[list[float]]:
    return [[year, *(round(x, 1) for x in row)] for year, *row in table.itertuples()]
