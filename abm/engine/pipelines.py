"""Take the short cuts through Numba's compiler that make a first run quicker.

Numba optimises and assembles every function together with all that it calls, so a helper five calls
deep is built six times. Python never calls a helper, so only the kernel's copy is needed. Numba
also optimises each function three times over, where once gives code that is as fast.
"""

import operator
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import codegen, compiler, typed_passes, untyped_passes

from abm.engine.lowering import ShortLowering

IS_KNOWN_NUMBA = (0, 61) <= numba.version_info.short <= (0, 68)
"""This says whether Numba's inner workings are known to fit our short cuts.

Other versions of Numba take the usual way.
"""
_IS_TRIED_NUMBA = numba.version_info.short == (0, 68)
"""The deeper short cuts are taken only in this version."""
_WRAPPER = "_ZN7cpython"
"""So begins the name of the function that takes a kernel's arguments from Python."""
_NEEDLESS = untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites
"""These passes are for closures and array expressions, which kernels do without."""


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """This holds code that is only tidied until all of it has been linked."""

    def _optimize_functions(self, module: Any) -> None:
        if not _IS_TRIED_NUMBA:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self._pass_builder())

    def _pass_builder(self) -> Any:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.loop_unrolling = False
        tuning.loop_interleaving = False
        return llvm.create_pass_builder(self._codegen._tm, tuning)


class _OptimisedOnce(_Library):
    """This holds a kernel whose loops are vectorised, but not unrolled."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPER):  # It is long, and runs once for each call.
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # A helper that is private can be merged with its caller. Numba's runtime must stay.
            if function.linkage == llvm.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = llvm.Linkage.internal
        builder = self._pass_builder()
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Unbuilt(_Library):
    """This holds code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Stand in for the code generator.

        Numba asks it only to `set_env`, which machine code alone needs.
        """
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Remembering:
    """This is Numba's typing context, with a memory for the types of arithmetic and indexing.

    Numba would try each of its dozens of rules again, at every statement and in every round.
    """

    def __init__(self, context: Any) -> None:
        self._context = context
        self._resolved = cache(
            lambda function, given: context.resolve_function_type(function, given, {})
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, given: Any, named: Any) -> Any:
        if not named and _is_plain(function, given):
            return self._resolved(function, tuple(given))
        return self._context.resolve_function_type(function, given, named)


def _is_plain(function: Any, given: Any) -> bool:
    """Say whether a call indexes an array, or is of a built-in function on numbers alone."""
    if not isinstance(function, types.Function | types.NumberClass):
        return False
    if getattr(function, "typing_key", None) is operator.getitem:
        return isinstance(given[0], types.Array)
    return all(isinstance(kind, types.Number | types.Boolean) for kind in given)


@cache
def _remembering(context: Any) -> Any:
    return _Remembering(context) if _IS_TRIED_NUMBA else context


def _compiler_into(kind: type[_Library]) -> type:
    class Compiler(compiler.Compiler):  # type: ignore[misc]
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            library = kind(target.codegen(), "partmig")
            library.enable_object_caching()
            super().__init__(_remembering(typing), target, library, *others)

        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()
            if _IS_TRIED_NUMBA:
                pipeline.passes = [
                    (ShortLowering if step is typed_passes.NativeLowering else step, words)
                    for step, words in pipeline.passes
                    if step not in _NEEDLESS
                ]
                pipeline.finalize()
            return [pipeline]

    return Compiler


HELPER_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True}
QUICK_OPTIONS: dict[str, Any] = {}
if IS_KNOWN_NUMBA:
    HELPER_OPTIONS["pipeline_class"] = _compiler_into(_Unbuilt)
if _IS_TRIED_NUMBA:
    QUICK_OPTIONS["pipeline_class"] = _compiler_into(_OptimisedOnce)
