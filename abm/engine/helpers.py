"""Halve the time of compiling: make machine code for a kernel, and not for each helper too.

Numba optimises and assembles every function together with all that it calls, so a helper five calls
deep is built six times. Python never calls a helper, so only the kernel's copy is needed.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

IS_KNOWN_NUMBA = (0, 61) <= numba.version_info.short <= (0, 68)
"""This says whether Numba's inner workings are known to fit our short cuts.

Other versions of Numba take the usual way.
"""


class _Unbuilt(codegen.JITCodeLibrary):  # type: ignore[misc]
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


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unbuilt(target.codegen(), "helper"), *others)


HELPER_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True}
if IS_KNOWN_NUMBA:
    HELPER_OPTIONS["pipeline_class"] = _Compiler
