"""Make and fill arrays in a kernel.

Numba would compile `np.empty`, `np.zeros` and the `fill` method anew for each kind of call.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

_ALIGNMENT = 32


def _fill(context: Any, builder: Any, signature: Any, given: Any) -> Any:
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
    return types.none(array, value), _fill


def _empty(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind, length = signature.return_type, given[0]
    width = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    with builder.if_then(cgutils.is_neg_int(builder, length), likely=False):
        context.call_conv.return_user_exc(builder, ValueError, ("an array's length is below 0",))
    owner = context.nrt.meminfo_alloc_aligned(builder, builder.mul(length, width), _ALIGNMENT)
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(context.nrt.meminfo_data(builder, owner), array.data.type)
    populate_array(array, data, [length], [width], width, meminfo=owner)
    return array._getvalue()


def _zeros(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    made = _empty(context, builder, signature, given)
    _fill(context, builder, types.none(signature.return_type, types.intp), (made, given[0].type(0)))
    return made


def _maker(write: Callable[..., Any]) -> Callable[[Any, type], NDArray[Any]]:
    def make(context: Any, length: Any, kind: Any) -> Any:
        return types.Array(kind.instance_type, 1, "C")(types.intp, kind), write

    return intrinsic(make)  # type: ignore[no-any-return]


empty, zeros = _maker(_empty), _maker(_zeros)
"""These make an array of one axis, from a length and a type such as `np.float32`."""
