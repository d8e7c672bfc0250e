"""One kernel calls another by its address, and hands it a record."""

from typing import Annotated, NamedTuple

import numba
import numpy as np
import pytest

from abm.engine.calls import address_of, caller, reference_type
from abm.engine.records import ArrayOf, as_array, dtype_of
from abm.engine.references import by_reference


class Bounds(NamedTuple):
    start: int
    stop: int


class Scaling(NamedTuple):
    bounds: Bounds
    factor: float
    is_refused: bool


class Table(NamedTuple):
    values: Annotated[np.ndarray, ArrayOf(np.float64)]


ARGUMENTS = (reference_type(Table),)
call = caller(ARGUMENTS)


@numba.njit
def scale(table, scaling):
    if scaling.is_refused:
        raise ValueError("refused")
    for row in range(scaling.bounds.start, scaling.bounds.stop):
        table.values[row] *= scaling.factor


@numba.njit
def run(table, kernel, record):
    call(kernel, (by_reference(table),), record)


def scaled(values, scaling):
    record = as_array(Scaling, [scaling])
    run(Table(values), address_of(scale, ARGUMENTS, Scaling), record.ctypes.data)
    return values.tolist()


def test_a_kernel_reads_its_record_by_the_names_of_its_fields():
    assert scaled(np.ones(4), Scaling(Bounds(1, 3), 2.5, False)) == [1, 2.5, 2.5, 1]


def test_an_error_in_the_called_kernel_reaches_python():
    with pytest.raises(ValueError, match="refused"):
        scaled(np.ones(4), Scaling(Bounds(1, 3), 2.5, True))


def test_arrays_of_another_type_are_refused():
    with pytest.raises(numba.core.errors.NumbaError):
        scaled(np.ones(4, np.float32), Scaling(Bounds(1, 3), 2.5, False))


def test_a_kernel_that_returns_something_is_refused():
    with pytest.raises(TypeError, match="must return nothing"):
        address_of(numba.njit(lambda table, scaling: 1), ARGUMENTS, Scaling)


def test_a_record_holds_only_numbers_and_records():
    class Named(NamedTuple):
        name: str

    with pytest.raises(TypeError, match="cannot hold a str"):
        dtype_of(Named)
