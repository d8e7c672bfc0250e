"""Compile a helper only when a run first reaches a call of it.

An ordinary helper is compiled into every kernel that might call it. One that is `on_demand` is
compiled and cached by itself, so kernels share it, and a run that never needs it never waits.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast, get_type_hints

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.engine.calls import call_address, entry_of
from abm.engine.jit import step_kernel

F = TypeVar("F", bound=Callable[..., Any])

_RESULTS = {type(None): types.none, bool: types.boolean, int: types.int64, float: types.float64}
_helpers: dict[str, Any] = {}
"""Cached code asks for the helpers by these names."""


def on_demand(function: F) -> F:
    """Compile a helper at its first call. It must be annotated to return a number or nothing."""
    name = f"{function.__module__}.{function.__qualname__}"
    result = _RESULTS.get(get_type_hints(inspect.unwrap(function)).get("return", Any))
    if result is None:
        raise TypeError(f"{name} must be annotated to return None, bool, int or float")
    _helpers[name] = step_kernel(function)

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        own = result(*signature.args[0])
        address = _kept_address(context, builder, partial(_address_of, name, own))
        return call_address(context, builder, address, own, cgutils.unpack_tuple(builder, given[0]))

    def call(context: Any, *given: Any) -> Any:
        return result(types.StarArgTuple.from_types(list(map(types.unliteral, given)))), write

    call.__name__ = function.__name__
    return cast(F, intrinsic(call))


def _address_of(name: str, signature: Any) -> int:
    _helpers[name].compile(signature)
    return entry_of(_helpers[name].overloads[signature.args])


def _kept_address(context: Any, builder: Any, find: Callable[[], int]) -> Any:
    """Write code that has Python `find` an address the first time, and then remembers it."""
    word = context.get_value_type(types.intp)
    kept = cgutils.add_global_variable(builder.module, word, builder.module.get_unique_name("kept"))
    kept.linkage, kept.initializer = "internal", word(0)
    with builder.if_then(cgutils.is_null(builder, builder.load(kept)), likely=False):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        finder = python.unserialize(python.serialize_object(find))
        with builder.if_then(cgutils.is_not_null(builder, finder)):
            found = python.call_function_objargs(finder, ())
            with builder.if_then(cgutils.is_not_null(builder, found)):
                builder.store(builder.ptrtoint(python.long_as_voidptr(found), word), kept)
            python.decref(found)
        python.decref(finder)
        python.gil_release(lock)
        with builder.if_then(cgutils.is_null(builder, builder.load(kept))):
            context.call_conv.return_exc(builder)  # Python has raised an error, such as Ctrl-C.
    return builder.load(kept)
