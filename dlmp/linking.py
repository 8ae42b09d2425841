"""Shortens compiling by about a third, by leaving the parts of a kernel as they are until the kernel takes them in.

By itself it would optimise each part and make machine code of it, and do so again for each part that calls it. This
reaches into its private methods, so it is done only in the releases of Numba that it has been tested with.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED = (0, 62), (0, 68)


class _PartLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        """Keeps a copy of the code for callers, and then tells LLVM that its machine code is elsewhere."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                function.linkage = "available_externally"
        super()._finalize_specific()


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


PART_OPTIONS = {"pipeline_class": _PartCompiler} if TESTED[0] <= numba.version_info.short <= TESTED[1] else {}
