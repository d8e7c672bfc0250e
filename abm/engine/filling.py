"""Fill an array in a kernel. Numba would compile its `fill` method anew for each kind of call."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind, value_kind = signature.args
    array = context.make_array(kind)(context, builder, given[0])
    value = context.cast(builder, given[1], value_kind, kind.dtype)
    with cgutils.for_range(builder, array.nitems) as loop:
        context.pack_value(builder, kind.dtype, value, builder.gep(array.data, [loop.index]))
    return context.get_dummy_value()


@intrinsic  # type: ignore[untyped-decorator]
def fill(context: Any, array: Any, value: Any) -> Any:
    """Set every entry of a contiguous array to the value."""
    if not (isinstance(array, types.Array) and array.is_contig and array.mutable):
        return None
    return types.none(array, value), _write
