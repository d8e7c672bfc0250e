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
    return entry_of(compiled)


def entry_of(compiled: Any) -> int:
    """Give the address of a kernel's machine code for one signature."""
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def call_address(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    """Write the code that calls the kernel at an address, and passes on any error."""
    convention, result, arguments = context.call_conv, signature.return_type, signature.args
    function_type = convention.get_function_type(result, arguments)
    function = builder.inttoptr(address, function_type.as_pointer())
    status, value = convention.call_function(builder, function, result, arguments, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return value


def caller(arguments: tuple[types.Type, ...]) -> Callable[..., None]:
    """Make `call(kernel, arguments, record)`, of which the first and the last are addresses.

    A kernel that gives it arguments of other types is refused when it is compiled.
    """
    own = (*arguments, types.voidptr)

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kernel, packed, record = given
        values = [builder.extract_value(packed, index) for index in range(len(arguments))]
        values.append(builder.inttoptr(record, context.get_value_type(types.voidptr)))
        return call_address(context, builder, kernel, types.none(*own), values)

    def call(context: Any, kernel: Any, given: Any, record: Any) -> Any:
        return types.none(types.int64, types.Tuple(arguments), types.int64), write

    return intrinsic(call)  # type: ignore[no-any-return]
