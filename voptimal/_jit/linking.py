"""Helpers are only linked into kernels, so they need no machine code of their own.

numba would optimise and assemble each one, and then again inside every caller, which is a third
of the time that compiling takes. Here that happens once, in the kernel.

This replaces private methods of numba's `JITCodeLibrary`, and a mismatch could crash. So it serves
only the releases of numba that the tests have passed on. Others compile helpers in their own way.
"""

from types import SimpleNamespace
from typing import Any

import numba

_TESTED = {(0, 68)}


class _LinkedOnly:
    """What a library does differently if nothing calls it but other compiled code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # It has no address to set.

    def _optimize_functions(self: Any, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self: Any) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self: Any, name: str) -> int:
        self._ensure_finalized()
        return 0


def helper_options() -> dict[str, Any]:
    """The options of `numba.jit` that give a function such a library."""
    if numba.version_info.short not in _TESTED:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    library = type("Library", (_LinkedOnly, JITCodeLibrary), {})

    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            state = self.state
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            return super().define_pipelines()

    return {"pipeline_class": Pipeline}
