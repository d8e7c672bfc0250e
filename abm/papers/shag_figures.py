"""Draw breeding success, as in Fig. 2 and the first Fig. S5 of Reid et al. 2020."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.drawing import COLOURS, MARKERS
from abm.models.published.shag.agent import STRATEGIES
from abm.models.published.shag.parameters import LARGEST_BROOD
from abm.papers.drawing import add_keys, label, new_grid
from abm.papers.shag_print import BROODS, NAMES, WINTERS, table_s8_terms
from analytic.theory.grid import Array


def success_figure(success: Array, shares: Array) -> tuple[Figure, str]:
    """Draw Fig. 2, and give it with its caption.

    `success` is by age, year, strategy and replicate, and `shares` is by the last three.
    """
    figure, ((left, right),) = new_grid("Fig. 2: breeding success", 1, 2, 3.8)
    means, common = success.mean(axis=-1), shares.mean(axis=-1)
    for older, year, i in itertools.product(range(2), range(2), range(3)):
        style: dict[str, Any] = {"marker": MARKERS[i], "color": COLOURS[i], "ms": 7}
        x = year + 0.25 * (i - 1)
        left.plot(x, means[older, year, i], mfc=COLOURS[i] if older else "white", **style)
        printed = np.exp(sum(map(float, table_s8_terms(year, older)[i])))
        left.hlines(printed, x - 0.1, x + 0.1, color="black", linewidth=1, zorder=1)
        if older:
            point = common[year, i], means[1, year, i] / (common[year] @ means[1, year])
            right.plot(*point, **style)
            right.annotate(WINTERS[year], point, (-16, 7), textcoords="offset points", fontsize=8)
    left.set_xticks(range(2), [str(summer) for summer, *_ in BROODS])
    left.set_ylim(bottom=0)
    right.axhline(1, color="#999999", linewidth=1)
    right.margins(x=0.25, y=0.1)
    label(left, "A", "Summer", "Chicks fledged")
    label(right, "B", "Share of birds", "Relative success of older birds")
    add_keys(figure, NAMES, theory=False)
    return figure, (
        "The simulated means. Open symbols are birds aged 3-4, and filled ones are older. Black "
        "lines are Table S8C, which the birds were given. In B, success is over that winter's mean."
    )


def brood_figure(birds: pd.DataFrame) -> tuple[Figure, str]:
    """Draw the brood sizes of Fig. S5 from each breeder's `year`, `strategy` and `fledged`."""
    figure, panels = new_grid("Fig. S5: chicks fledged", 2, 3, 4.4, sharey=True)
    for year, i in itertools.product(range(2), range(3)):
        broods = birds.loc[(birds["year"] == year + 1) & (birds["strategy"] == STRATEGIES[i])]
        counts = np.bincount(broods["fledged"], minlength=LARGEST_BROOD + 1)
        panels[year, i].bar(range(counts.size), counts / counts.sum(), color=COLOURS[i])
        panels[year, i].set_xticks(range(counts.size))
        title = f"{'ABCDEF'[3 * year + i]}: {NAMES[i]}s, {BROODS[year][0]}"
        label(panels[year, i], title, "Chicks" if year else "", "Share of birds" if i == 0 else "")
    return figure, (
        "The supplement has two figures numbered S5, and this is the first. The shapes are the "
        "model's own binomial broods: the real ones vary more."
    )
