"""This gives Morris and Sobol indices through SALib, with the replicates' noise taken out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.extras import optional
from abm.runs.design import Design, Span, check_size, values_at
from abm.runs.plan import other_seed

METHODS = {"sobol": 128, "morris": 20}
"""Each method has its default number of samples."""
NOISE = "(noise)"
MOST_NOISE = 0.8
"""Beyond this share of the variance, taking the noise out leaves nothing to go by."""
_RESAMPLES = 1000


@dataclass(frozen=True)
class Experiment:
    """An experiment chooses the points to simulate, and works out the indices from them.

    Each of its samples is a block of points: a row of Saltelli's scheme, or one of Morris's paths.
    """

    spans: dict[str, Span]
    method: str
    samples: int
    seed: int

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be sobol or morris, not {self.method!r}")
        if self.samples < 4 or (self.method == "sobol" and self.samples & (self.samples - 1)):
            wanted = "4, 8, 16, 32..." if self.method == "sobol" else "at least 4"
            raise InputError(f"samples must be {wanted}, not {self.samples}")
        check_size(self.samples * self._block)

    @property
    def seed_block(self) -> int:
        """Give the number of points in a row that share their random draws.

        A path shares its draws, which steadies its steps. Sobol's noise must be independent.
        """
        return 1 if self.method == "sobol" else self._block

    def design(self) -> Design:
        """Give the points to simulate."""
        rows = (values_at(list(self.spans.values()), row) for row in self._shares().tolist())
        points = [dict(zip(self.spans, row, strict=True)) for row in rows]
        log_keys = tuple(key for key, span in self.spans.items() if span.log)
        return Design(points, None, self.method, log_keys)

    def indices(self, values: Any, theory: Any) -> tuple[pd.DataFrame, float]:
        """Give the indices of an outcome, and the share of its means' variance that is noise.

        `values` goes by point and replicate, and `theory` by point.
        """
        means, noise = values.mean(axis=1), values.var(axis=1, ddof=1)
        noise_in_means = float(noise.mean() / values.shape[1] / means.var())
        table = self._analysed(means, min(noise_in_means, MOST_NOISE))
        if noise_in_means > MOST_NOISE and self.method == "sobol":
            table[["estimate", "low", "high"]] = np.nan
        known = np.isfinite(theory).all() and np.ptp(theory) > 0
        table["theory"] = self._analysed(theory, 0)["estimate"] if known else np.nan
        shares = self._noise_share(means, noise, values.shape[1])
        table.loc[len(table)] = [NOISE, "variance_share", *shares, np.nan]
        return table, noise_in_means

    def _noise_share(self, means: Any, noise: Any, replicates: int) -> tuple[float, float, float]:
        blocks = np.random.default_rng(self._seed).integers(
            self.samples, size=(_RESAMPLES, self.samples)
        )
        moments = np.array([means - means.mean(), (means - means.mean()) ** 2, noise])
        moments = moments.reshape(3, self.samples, -1).mean(axis=2)

        def noise_share(rows: Any) -> float:
            mean, square, within = moments[:, rows].mean(axis=1)
            between = max(square - mean**2 - within / replicates, 0)
            return float(within / (within + between)) if within else 0.0

        low, high = np.quantile([noise_share(rows) for rows in blocks], [0.025, 0.975])
        return noise_share(slice(None)), low, high

    def _analysed(self, means: Any, noise: float) -> pd.DataFrame:
        options = {"num_resamples": _RESAMPLES, "seed": self._seed}
        if self.method == "morris":
            found = _salib("analyze.morris").analyze(
                self._problem, self._shares(), means, **options
            )
            columns = {
                "mu_star": (found["mu_star"], found["mu_star_conf"]),
                "mu": (found["mu"], 1.96 * found["sigma"] / np.sqrt(self.samples)),
                "sigma": (found["sigma"], np.nan),
            }
        else:
            found = _salib("analyze.sobol").analyze(
                self._problem, means, calc_second_order=False, **options
            )
            # Independent noise adds to the variance and to every total effect, but to no first one.
            columns = {
                "first_order": (found["S1"] / (1 - noise), found["S1_conf"] / (1 - noise)),
                "total": ((found["ST"] - noise) / (1 - noise), found["ST_conf"] / (1 - noise)),
            }
        parts = (
            pd.DataFrame(
                {"parameter": list(self.spans), "measure": name, "estimate": np.asarray(value)}
            ).assign(low=np.asarray(value - reach), high=np.asarray(value + reach))
            for name, (value, reach) in columns.items()
        )
        table = pd.concat(parts, ignore_index=True)
        if self.method == "sobol":  # These are shares of a variance.
            table[["estimate", "low", "high"]] = table[["estimate", "low", "high"]].clip(0, 1)
        return table

    def _shares(self) -> Any:
        options = {"calc_second_order": False} if self.method == "sobol" else {}
        return _salib(f"sample.{self.method}").sample(
            self._problem, self.samples, seed=self._seed, **options
        )

    @property
    def _block(self) -> int:
        return len(self.spans) + (2 if self.method == "sobol" else 1)

    @property
    def _seed(self) -> int:
        return other_seed(self.seed, 0, 0) % (2**31 - 1) + 1  # SALib takes 0 as no seed.

    @property
    def _problem(self) -> dict[str, Any]:
        names = list(self.spans)
        return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0] for _ in names]}


def _salib(module: str) -> Any:
    return optional(f"SALib.{module}", "sensitivity")
