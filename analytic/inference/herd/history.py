"""Say from draws of a herd's past how it grew, which rates drove that, and what a treatment did."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from analytic.inference.herd.batches import in_batches
from analytic.inference.herd.kalman import Filter, Records
from analytic.inference.herd.year import Row, Year

ENDS = "median", "lower", "upper"
_BATCH = 100
_RECENT_YEARS = 3, 5
_FEWEST_EARLIER = 5
_SURE, _FAR = 0.95, 1.0
"""Recent years differ if they do so in this share of the draws, and typically by so many SDs."""


class Treatment(NamedTuple):
    """This is what a variable of the data did, beside its being 0 in every year."""

    years: int
    """It acted in so many years."""
    growth: dict[str, float]
    """In those, it added so much to the yearly factor of growth."""
    without: pd.DataFrame
    """This is the herd in each year, had it never acted."""


class Recent(NamedTuple):
    """An event's rates in the last years differ from those before."""

    event: str
    years: int
    score: float
    """This is the mean of its normal scores in those years."""
    rates: dict[str, tuple[float, float]]
    """Each of its rates has its mean before those years, and in them."""


class History(NamedTuple):
    """Each table of intervals has the columns of `ENDS`, and a row for each year."""

    totals: pd.DataFrame
    growth: pd.DataFrame
    mean_growth: dict[str, float]
    """This is the geometric mean over all the years."""
    rates: dict[str, pd.DataFrame]
    contributions: dict[str, float]
    """Each rate has its share of the variance in growth between years."""
    treatments: dict[str, Treatment]
    recent: list[Recent]


def history_of(
    kalman: Filter,
    scores: Any,
    states: Any,
    data: Records,
    known: pd.DataFrame,
    treated: Sequence[str],
) -> History:
    """Relive each draw's years. `states` begin with that before the first row."""
    places = [list(known).index(name) for name in treated]

    def relived(draw: Any, rows: Row) -> Any:
        return _relived(kalman.year(draw[0]), draw[1], rows, places)

    found = in_batches(relived, _BATCH)((scores, states), data.rows)
    years, totals = known.index, states[..., : data.guess.size].sum(axis=2)
    growth = totals[:, 1:] / totals[:, :-1]
    treatments = {}
    for k, name in enumerate(treated):
        without = np.hstack([totals[:, :1], found["without"][..., k]])
        acted = known[name].to_numpy() != 0
        gain = (growth - without[:, 1:] / without[:, :-1])[:, acted].mean(axis=1)
        treatments[name] = Treatment(
            int(acted.sum()), ends_of(gain), _by_year(without[:, 1:], years)
        )
    with jax.enable_x64(True):
        drifting = kalman.year(scores[0]).drifting
    paths = states[:, 1:, states.shape[2] - len(drifting) :]
    recent = (_recent(key, paths[..., k], found["rates"]) for k, key in enumerate(drifting))
    return History(
        _by_year(totals[:, 1:], years),
        _by_year(growth, years),
        ends_of(np.exp(np.log(growth).mean(axis=1))),
        {key: _by_year(rates, years) for key, rates in found["rates"].items()},
        _contributions(np.log(growth), found["rates"], found["slopes"]),
        treatments,
        list(filter(None, recent)),
    )


def ends_of(draws: Any) -> dict[str, float]:
    """Give the median and the 90% interval of some draws."""
    return dict(zip(ENDS, np.quantile(draws, [0.5, 0.05, 0.95]).tolist(), strict=True))


def _by_year(draws: Any, years: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(np.quantile(draws, [0.5, 0.05, 0.95], axis=0).T, years, list(ENDS))


def _relived(year: Year, states: Any, rows: Row, treatments: list[int]) -> dict[str, Any]:
    """Give each year's rates, the slope of log growth on each, and the untreated herds.

    An untreated herd keeps the real one's luck, by being a factor of it in each class.
    """
    cells = year.states.size
    keys = year.relive(states[0], states[1], jax.tree.map(lambda x: x[0], rows), {}).rates

    def one_year(factors: Any, given: Any) -> Any:
        state, later, row = given

        def log_total(nudges: dict[str, Any]) -> Any:
            found = year.relive(state, later, row, nudges)
            return jnp.log(jnp.maximum(found.state[:cells].sum(), 1e-3)), found

        slopes, real = jax.jacfwd(log_total, has_aux=True)(dict.fromkeys(keys, 0.0))
        for k, place in enumerate(treatments):
            untreated = row._replace(known=row.known.at[place].set(0))
            other = year.relive(state.at[:cells].multiply(factors[k]), later, untreated, {}).state
            ratio = jnp.maximum(other[:cells], 1e-6) / jnp.maximum(real.state[:cells], 1e-6)
            factors = factors.at[k].set(ratio)
        return factors, {"rates": real.rates, "slopes": slopes, "without": factors @ later[:cells]}

    first = jnp.ones((len(treatments), cells))
    return dict(jax.lax.scan(one_year, first, (states[:-1], states[1:], rows))[1])


def _contributions(logs: Any, rates: dict[str, Any], slopes: dict[str, Any]) -> dict[str, float]:
    """Share out the variance of log growth, by its covariance with each rate's own effect on it."""
    logs = logs - logs.mean(axis=1, keepdims=True)
    shares = {}
    for key, values in rates.items():
        effects = slopes[key] * (values - values.mean(axis=1, keepdims=True))
        shares[key] = float((effects * logs).sum() / max((logs**2).sum(), 1e-300))
    whole = max(
        sum(shares.values()), 1
    )  # The filter's straight lines can leave it a little above 1.
    return {key: share / whole for key, share in shares.items()}


def _recent(event: str, scores: Any, rates: dict[str, Any]) -> Recent | None:
    """Compare an event's last scores with the earlier ones, leaving its known effects aside."""
    own = {key: x for key, x in rates.items() if key.startswith(f"{event}.rate")}
    found, largest = None, _FAR
    for years in _RECENT_YEARS:
        if not own or scores.shape[1] < years + _FEWEST_EARLIER:
            continue
        change = scores[:, -years:].mean(axis=1) - scores[:, :-years].mean(axis=1)
        is_sure = max((change > 0).mean(), (change < 0).mean()) > _SURE
        if is_sure and abs(np.median(change)) > largest:
            means = {key: (x[:, :-years].mean(), x[:, -years:].mean()) for key, x in own.items()}
            found = Recent(event, years, float(scores[:, -years:].mean()), means)
            largest = abs(np.median(change))
    return found
