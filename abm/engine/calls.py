"""Let one kernel call others by their addresses, so that it needs no list of them.

Each kernel that is called in this way is compiled and cached by itself, when it is first needed.
"""

from collections.abc import Callable
from typing import Any, get_type_hints

import numba
from numba import types
from numba.extending import intrinsic

from abm.engine.records import dtype_of
from abm.engine.references import Reference


def reference_type(kind: type) -> Reference:
    """Give Numba's type of `by_reference`, for a named tuple whose fields are marked `ArrayOf`."""
    arrays = []
    for field in get_type_hints(kind, include_extras=True).values():
        (array,) = field.__metadata__
        arrays.append(types.Array(numba.from_dtype(dtype_of(array.items)), array.axes, "C"))
    return Reference(types.BaseTuple.from_types(arrays, kind))


def address_of(kernel: Any, arguments: tuple[types.Type, ...], record: type) -> int:
    """Compile or load a kernel that takes these arguments and a record, and give its address."""
    signature = (*arguments, numba.from_dtype(dtype_of(record)))
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    if compiled.signature.return_type != types.none:
        raise TypeError(f"the kernel {kernel.__name__} must return nothing")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller(arguments: tuple[types.Type, ...]) -> Callable[..., None]:
    """Make `call(kernel, arguments, record)`, of which the first and the last are addresses.

    A kernel that gives it arguments of other types is refused when it is compiled.
    """
    own = (*arguments, types.voidptr)

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kernel, packed, record = given
        values = [builder.extract_value(packed, index) for index in range(len(arguments))]
        values.append(builder.inttoptr(record, context.get_value_type(types.voidptr)))
        convention = context.call_conv
        function_type = convention.get_function_type(types.none, own)
        function = builder.inttoptr(kernel, function_type.as_pointer())
        status, _ = convention.call_function(builder, function, types.none, own, values)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    def call(context: Any, kernel: Any, given: Any, record: Any) -> Any:
        return types.none(types.int64, types.Tuple(arguments), types.int64), write

    return intrinsic(call)  # type: ignore[no-any-return]
