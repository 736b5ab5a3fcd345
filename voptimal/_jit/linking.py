"""Each kernel is optimised once, with its helpers linked in.

numba would optimise every function alone, then assemble each helper, and then do both again inside
every caller. That is a large part of the time that compiling takes.

This replaces private methods of numba's `JITCodeLibrary`, and a mismatch could crash. So it serves
only the releases of numba that the tests have passed on. Others compile in their own way.
"""

import gc
from types import SimpleNamespace
from typing import Any

import numba

_TESTED = {(0, 68)}
_NEEDLESS = {"InlineClosureLikes", "NopythonRewrites"}  # We compile no closures or array formulas.
_YOUNG_OBJECTS = 1_000_000  # Between two looks for cycles, which else take a tenth of the time.


class _Kernel:
    """What a kernel's library does differently."""

    def _optimize_functions(self: Any, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self: Any) -> None:
        passes, builder = self._codegen._module_pass_manager()  # Without a cheaper run before it.
        passes.run(self._final_module, builder)


class _Helper(_Kernel):
    """And a helper's, which nothing calls but other compiled code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # It has no address to set.

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self: Any) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self: Any, name: str) -> int:
        self._ensure_finalized()
        return 0


def linking_options(is_helper: bool) -> dict[str, Any]:
    """The options of `numba.jit` that give a function such a library."""
    if numba.version_info.short not in _TESTED:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
    from numba.core.targetconfig import ConfigStack

    from voptimal._jit.indexing import ShortLowering

    library = type("Library", (_Helper if is_helper else _Kernel, JITCodeLibrary), {})

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            before = gc.get_threshold()
            gc.set_threshold(before[0] and max(before[0], _YOUNG_OBJECTS))
            try:
                return super().compile_extra(function)
            finally:
                gc.set_threshold(*before)

        def define_pipelines(self) -> Any:
            state = self.state
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            # A helper is compiled anew for each set of its callers' flags, so they show the same.
            shown = ConfigStack().top()
            shown.forceinline = shown.release_gil = shown.no_cpython_wrapper = False
            (steps,) = super().define_pipelines()
            steps.passes = [
                (ShortLowering if step.__name__ == "NativeLowering" else step, text)
                for step, text in steps.passes
                if step.__name__ not in _NEEDLESS
            ]
            steps.finalize()
            return [steps]

    return {"pipeline_class": Pipeline}
