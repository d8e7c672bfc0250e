"""In the homogeneous twin, each event meets lasting parts of the traits that are drawn anew."""

from functools import cached_property

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Step
from analytic.theory.lifecycle.now import Now


class Twin:
    """This averages over the lasting parts, at the founders' shares."""

    def __init__(self, epoch: Epoch) -> None:
        self._nodes, self._settings = epoch.nodes, epoch.settings
        self.is_twin = bool(epoch.settings.get("homogeneous") and epoch.nodes.lasting)

    def over_lasting_parts(self, values: Array) -> Array:
        """Average values by row and node over the founders' lasting parts."""
        if values.shape[-1] == 1:
            return values
        parts = values.reshape(*values.shape[:-1], self._nodes.lasting_size, -1)
        means = (parts * self._weights).sum(axis=-2, keepdims=True)
        return np.broadcast_to(means, parts.shape).reshape(values.shape)

    def redraw_lasting_parts(self, now: Now) -> None:
        """Spread the animals of each row over the lasting parts as the founders are."""

        def redrawn(numbers: Array) -> Array:
            sums = self._nodes.by_part(numbers).sum(axis=2, keepdims=True)
            return np.asarray((sums * self._weights).reshape(numbers.shape))

        now.take(Step(redrawn, self.over_lasting_parts))
        if now.chance:
            deviations = now.dealt("lasting parts", self._nodes.by_part(now.numbers), 2)
            now.numbers = now.numbers + deviations.reshape(now.numbers.shape)

    @cached_property
    def _weights(self) -> Array:
        """Give the founders' share at each node of the lasting parts, as a column."""
        founder = self._nodes.founders(self._settings)[None]
        return np.asarray(self._nodes.by_part(founder)[0, 0].sum(axis=1, keepdims=True))
