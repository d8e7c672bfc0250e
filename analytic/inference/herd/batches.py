"""Compile a function of one draw, so that it takes any number of them."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def in_batches(function: Callable[[Any, Any], Any], size: int) -> Callable[[Any, Any], Any]:
    """Map a function over draws, which are its first argument. All the draws share its second.

    Batches of one size need one compilation. The results are NumPy arrays in double precision.
    """
    # The arrays are so small that sharing one among threads doubles the time.
    options = {"xla_cpu_multi_thread_eigen": False}
    compiled = jax.jit(jax.vmap(function, (0, None)), compiler_options=options)

    def call(draws: Any, shared: Any) -> Any:
        def batch(places: Any) -> Any:
            return jax.device_get(compiled(jax.tree.map(lambda x: x[places], draws), shared))

        count = len(jax.tree.leaves(draws)[0])
        with jax.enable_x64(True):
            parts = [
                batch(np.arange(first, first + size) % count) for first in range(0, count, size)
            ]
        return jax.tree.map(lambda *each: np.concatenate(each)[:count], *parts)

    return call
