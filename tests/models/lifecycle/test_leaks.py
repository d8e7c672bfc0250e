"""The kernels leak no memory."""

import gc

import pytest
from numba.core.runtime import _nrt_python, rtsys

from tests.models.lifecycle.test_pinned import CASES, census

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("case", CASES)
def test_kernels_free_every_array_that_they_make(case):
    """A `leaf` would keep for ever an array that another helper had made for it."""
    gc.collect()
    _nrt_python.memsys_enable_stats()
    try:
        census(case)
        gc.collect()
        counts = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert counts.alloc == counts.free > 0
