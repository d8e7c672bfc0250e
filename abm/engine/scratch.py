"""Take a kernel's working arrays from the stack, since allocating is slow for a small herd.

Such an array lasts only until the function that made it returns, and starts with any values.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

BLOCK = 1024
"""So many animals are handled in one go, so that scratch arrays stay in the fastest cache."""
_CACHE_LINE = 64


def _make(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind = signature.return_type
    data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), size=BLOCK)
    data.align = _CACHE_LINE
    length = context.get_constant(types.intp, BLOCK)
    width = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    array = context.make_array(kind)(context, builder)
    populate_array(array, data, [length], [width], width, meminfo=None)
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def block_of(context: Any, kind: Any) -> Any:
    """Make an array of `BLOCK` entries, of a type such as `np.float32`."""
    return types.Array(kind.instance_type, 1, "C")(kind), _make
