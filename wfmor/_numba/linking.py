"""Compiling a helper only as a part of the kernel that calls it.

numba optimises every function and turns it into machine code. It does both again for each caller,
into which it links a copy, so a helper five calls deep is compiled six times. Only the last of
these ever runs. Leaving out the others nearly halves the time that the first call takes.

This overrides private methods of numba, which a test pins. If numba renames those of the library,
they are not called, and the same kernels take longer to compile.
"""

from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnlyLibrary(JITCodeLibrary):
    """Holds a helper's intermediate code for its callers, and makes no machine code of it."""

    def _optimize_final_module(self) -> None:
        """Leave that to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy for the callers
        for function in self.get_defined_functions():
            function.linkage = "available_externally"  # LLVM emits nothing for these
        super()._finalize_final_module()


class LinkOnlyCompiler(Compiler):
    """numba's usual pipeline, writing into a :class:`LinkOnlyLibrary`."""

    def define_pipelines(self) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = LinkOnlyLibrary(codegen, self.state.func_id.func_qualname)
        return super().define_pipelines()


def ignore_constants(helper: Any) -> None:
    """Compile a ``helper`` once for all integers. numba would do so for each constant, too."""
    find_template = helper.get_call_template

    def without_constants(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return find_template(tuple(map(types.unliteral, arguments)), keywords)

    helper.get_call_template = without_constants
