"""This puts the results of fits into text, for the terminal and the report.

Each table has its header first.
"""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.text import Cells, counted, ends, form_for, places_for, spoken, with_ends
from analytic.inference.marked.assignments import NULLS, Comparison
from analytic.inference.marked.fits import Fit, name_of
from analytic.inference.marked.success import SuccessFit

if TYPE_CHECKING:
    from analytic.inference.counts.fit import CountFit
    from analytic.inference.space.selection import SelectionFit
    from analytic.inference.space.tracks import Classification

_STRATEGY = {False: "resident", True: "migrant"}
Titled = list[tuple[str, Cells]]
Form = str | Callable[[Any], str]
"""This writes a cell from a row. It is a function, or a format that names the row's columns."""
Forms = dict[str, Form]
_MOST_ROWS = 70
_BEST_MODELS_SHOWN = 5
_INTERVAL = "95% interval"


def cells_of(table: pd.DataFrame, columns: Mapping[str, Form]) -> Cells:
    """Give a table as text, with a form for each header."""
    writers = [form.format_map if isinstance(form, str) else form for form in columns.values()]
    rows = ([write(row) for write in writers] for row in table.to_dict("records"))
    return [list(columns), *rows]


def fit_line(fit: Fit) -> str:
    """Give a line that names the model and its score."""
    count = counted(fit.parameters, "parameter")
    score = "AICc" if fit.c_hat == 1 else f"c-hat {fit.c_hat:g}, QAICc"
    return f"{fit.model}: deviance {fit.deviance:.4f}, {count}, {score} {fit.aicc:.3f}"


def fit_findings(fit: Fit) -> list[str]:
    """Give a sentence for survival and one for detection, as far as they were estimated."""
    sentences = []
    known = fit.estimates.dropna(subset=["estimate", "low", "high"])
    for name in ("survival", "detection"):
        rows = known[known["parameter"] == name]
        if len(rows) == 1:
            row = rows.iloc[0]
            found = f"is {with_ends(row['estimate'], row['low'], row['high'], '.3f', _INTERVAL)}"
        else:
            found = (
                f"ranges from {rows['estimate'].min():.3f} to {rows['estimate'].max():.3f}, among "
                f"{len(rows):,} estimates whose intervals are shown below"
            )
        if len(rows):
            sentences.append(f"{name.capitalize()} {found}")
    return sentences


def fit_tables(fit: Fit) -> Titled:
    """Tabulate the probabilities, and the coefficients if there are slopes or too many rows."""
    sizes = fit.estimates.groupby("parameter")["parameter"].transform("size")
    cells = [["", "estimate", "se", "95% interval", ""]]
    for _, row in fit.estimates[sizes <= _MOST_ROWS].iterrows():
        at_risk = f"of {row['at_risk']:,}" if "at_risk" in row else ""
        cells.append([name_of(row).replace("_", " "), *_estimate(row), at_risk or row["status"]])
    tables = [("Estimates", cells)] if len(cells) > 1 else []
    levels = fit.estimates.loc[:, :"estimate"].iloc[:, 1:-1].stack().dropna()
    has_slope = any(isinstance(level, float) for level in levels)
    if has_slope or (sizes > _MOST_ROWS).any():
        rows = [
            [f"{row['parameter']}, {row['term']}", *_estimate(row)]
            for _, row in fit.coefficients.iterrows()
        ]
        tables.append(("Coefficients, on the logit scale", [cells[0][:4], *rows]))
    return tables


def model_cells(table: pd.DataFrame, c_hat: float) -> Cells:
    """Give the ranking of models from `aicc_table` as text."""
    scores = {
        "deviance": "deviance",
        "QAICc" if c_hat > 1 else "AICc": "aicc",
        "delta": "delta",
        "weight": "weight",
    }
    forms = {header: f"{{{name}:.3f}}" for header, name in scores.items()}
    return cells_of(table, {"model": "{model}", "parameters": "{parameters}", **forms})


def vega_rankings(table: pd.DataFrame) -> Titled:
    """Tabulate the five best models of each part, and the study's best.

    This is Table A1 of the Vega appendices.
    """
    titles = {"all": "Models of all males", "sires": "Models of the males that ever sired"}
    marked = table.assign(model=table["model"] + table["published"].map({True: " *", False: ""}))
    tables = []
    for males, title in titles.items():
        if len(rows := marked[marked["males"] == males]):
            shown = rows[rows["published"] | (rows.index < rows.index[0] + _BEST_MODELS_SHOWN)]
            tables.append((f"{title} (* was best on Vega)", model_cells(shown, 1)))
    return tables


def group_tables(groups: pd.DataFrame) -> Titled:
    """Tabulate the classes by age and by sex, as in Table S10 of Reid et al. 2020."""
    return [
        (
            f"Winter {year}, animals by {by} and class: chi-squared "
            f"{rows['chi_squared'].iloc[0]:.1f}, p = {rows['p'].iloc[0]:.2g}",
            _crossed(rows, "group", "class", 1),
        )
        for (by, year), rows in groups.groupby(["by", "year"])
    ]


def comparison_tables(comparison: Comparison) -> Titled:
    """Tabulate the classes and their changes, as in Tables 1 and S7 of Reid et al. 2020."""
    tests = comparison.tests.set_index("test")

    def tested(name: str) -> str:
        return f"chi-squared {_spread(tests.loc[name], 1)}, p = {tests.at[name, 'p']:.2g}"

    by_class = _crossed(comparison.frequencies, "year", "class", 1)
    tables = [(f"Animals by class: {tested('frequencies')}", by_class)]
    for name, rows in comparison.changes.query("measure == 'animals'").groupby("table", sort=False):
        title = f"Changes, first year in rows: a share of {_spread(comparison.changed, 2)} changed"
        title = f"If {NULLS[name]}: {tested(name)}" if name in NULLS else title
        tables.append((title, _crossed(rows, "first", "second", 1)))
    return tables


def success_tables(success: SuccessFit) -> Titled:
    """Tabulate breeding success by class, as in Tables S8 and S9 of Reid et al. 2020."""
    tables = []
    for _, test in success.tests.iterrows():
        rows = success.effects[success.effects["model"] == test["model"]]
        what = "class by year" if test["model"] == "both years" else "class"
        title = (
            f"Log success, {test['model']}. Test of {what}: chi-squared {_spread(test, 1)}, "
            f"p = {test['p']:.2g}; by randomisation p = {test['randomisation_p']:.4f}"
        )
        cells = [
            [spoken(row["term"]), _spread(row, 2), f"{row['se']:.2f}", f"{row['p']:.2g}"]
            for _, row in rows.iterrows()
        ]
        tables.append((title, [["", "estimate", "se", "p"], *cells]))
    for age, rows in success.two_years.groupby("age", sort=False):
        texts = rows.assign(text=[f"{row.mean:.2f} (se {row.se:.2f})" for row in rows.itertuples()])
        title = f"Mean young a year of {age} animals, first year in rows"
        tables.append((title, _crossed(texts, "first", "second", 2)))
    return tables


def _estimate(row: pd.Series) -> list[str]:
    form = form_for(row["low"], row["high"], "z.4f")
    estimate, error, low, high = (
        "" if math.isnan(row[name]) else f"{row[name]:{form}}"
        for name in ("estimate", "se", "low", "high")
    )
    return [estimate, error, low and f"{low} to {high}"]


def _spread(row: pd.Series, places: int) -> str:
    places = places_for(row["low"], row["high"], places)
    return "{:z.{n}f} ({:z.{n}f}, {:z.{n}f})".format(*row[["mean", "low", "high"]], n=places)


def _crossed(rows: pd.DataFrame, down: str, across: str, places: int) -> Cells:
    cells = [["", *map(spoken, rows[across].unique())]]
    for name, line in rows.groupby(down, sort=False):
        texts = (
            line["text"] if "text" in line else (_spread(row, places) for _, row in line.iterrows())
        )
        cells.append([f"year {name}" if down == "year" else spoken(name), *texts])
    return cells


def count_tables(fit: "CountFit", forecast: pd.DataFrame) -> Titled:
    """Tabulate the posterior, and the last year of the forecast."""
    posterior: Forms = {"": "{name}", "mean": "{mean:z.4f}", "sd": "{sd:.4f}"}
    posterior |= {
        _INTERVAL: _span("z.3f"),
        "f": "{f:.2f}",
        "R-hat": "{r_hat:.3f}",
        "ESS": "{ess:,.0f}",
    }
    last = forecast[forecast["year"] == forecast["year"].max()]
    form = ",.0f" if fit.scale == 1 else ",.3f"
    ahead: Forms = {"unit": "{unit}", "harvest": "{harvest:g}", "median": f"{{median:{form}}}"}
    ahead |= {_INTERVAL: _span(form), "emptied": "{extinct:.3f}"}
    return [
        ("Posterior", cells_of(fit.estimates.reset_index(names="name"), posterior)),
        (f"Forecast for {last['year'].iloc[0]}", cells_of(last, ahead)),
    ]


def ranking(fits: "dict[str, CountFit]") -> tuple[pd.DataFrame, Cells]:
    """Rank the models of counts, with the least posterior predictive loss first."""
    rows = [
        (name, fit.predictive_loss, fit.loss_error, fit.predictive_p, not fit.problems)
        for name, fit in fits.items()
    ]
    table = pd.DataFrame(
        rows, columns=["model", "loss", "error", "predictive_p", "converged"]
    ).sort_values("loss")
    marked = table.assign(mark=["" if sound else "unsound" for sound in table["converged"]])
    forms = {"model": "{model}", "loss": "{loss:,.1f}", "Monte Carlo error": "{error:,.1f}"}
    return table, cells_of(marked, forms | {"": "{mark}"})


def track_tables(found: "Classification") -> Titled:
    """Tabulate the shares and the switches, and then every animal-year."""
    tables: Titled = []
    if len(found.animals):
        criteria = "distance", "overlap"
        shares = pd.DataFrame(map(found.share, criteria), columns=["share", "low", "high"])
        forms: Forms = {"by": "{by}", "migrant share": "{share:.2f}", _INTERVAL: _span(".2f")}
        title = f"The criteria agree on {found.agreement:.0%}"
        tables.append((title, cells_of(shares.assign(by=criteria), forms)))
        for name in criteria:
            if (pairs := found.switches(name)).any(axis=None):
                cells = [["", *pairs], *(list(map(str, row)) for row in pairs.itertuples())]
                tables.append((f"Consecutive years by {name}, the first in rows", cells))
        words = {name: found.animals[f"migrant_by_{name}"].map(_STRATEGY) for name in criteria}
        forms = {
            "id": "{id}",
            "year": "{year}",
            "km": "{distance_km:.1f}",
            "overlap": "{overlap:.3f}",
        }
        forms |= {f"by {name}": f"{{by_{name}}}" for name in criteria}
        animals = found.animals.assign(
            **{f"by_{name}": strategies for name, strategies in words.items()}
        )
        tables.append(("Animal-years", cells_of(animals, forms)))
    rows = [
        [
            skipped.id,
            str(skipped.year),
            "" if math.isnan(skipped.distance_km) else f"{skipped.distance_km:.1f}",
            skipped.reason,
        ]
        for skipped in found.skipped.itertuples()
    ]
    if rows:
        tables.append(("Not classified", [["id", "year", "km", "reason"], *rows]))
    return tables


def selection_cells(fit: "SelectionFit") -> Cells:
    """Give the coefficients of habitat selection as text, on the logit scale."""
    forms: Forms = {
        "": "{term}",
        "estimate": "{estimate:.4g}",
        "se": "{se:.3g}",
        _INTERVAL: _span(".4g"),
    }
    return cells_of(fit.coefficients, forms)


def range_cells(populations: pd.DataFrame) -> Cells:
    """Give the table of `Ranges.populations` as text."""
    forms: Forms = {"population": "{population}", "highland / lowland": "{ratio:.3f}"}
    return cells_of(populations, forms | {"share": "{share:.3f}", _INTERVAL: _span(".3f")})


def _span(form: str) -> Form:
    return lambda row: ends(row["low"], row["high"], form)
