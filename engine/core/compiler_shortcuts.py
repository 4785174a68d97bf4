"""Spares numba work that kernels do not need. It is about a third of their compile time.

numba optimises each function and emits its machine code, and does both again inside every caller.
Python calls only kernels, so for steps and for numba's own helpers the first time is wasted.

This changes private parts of numba for the whole process. So it is only for the child processes
that fill the cache, and a program that uses numba beside Depotwise is left as it is.
"""

import gc
from functools import cache
from typing import Any

from numba.core import codegen, cpu, targetconfig

# All that the shortcuts replace or call. If any is missing, numba is left alone.
PRIVATE_PARTS = {
    codegen.JITCodeLibrary: (
        "add_ir_module",
        "_optimize_final_module",
        "_finalize_final_module",
        "_finalize_dynamic_globals",
        "_finalized",
    ),
    codegen.JITCPUCodegen: ("_library_class", "set_env"),
    codegen.JitEngine: ("is_symbol_defined",),
    cpu.CPUContext: ("create_cfunc_wrapper",),
    targetconfig.ConfigStack: ("top_or_none",),
    targetconfig.TargetConfig: ("options", "values"),
}


def take_shortcuts() -> None:
    """Change how this process compiles, for good."""
    gc.disable()  # The compiler keeps nearly all that it allocates.
    if not all(hasattr(owner, name) for owner, names in PRIVATE_PARTS.items() for name in names):
        return
    codegen.JITCPUCodegen._library_class = _Library
    _skip_environments_of_steps()
    _skip_wrappers_for_c()
    _compare_options_quickly()


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of one function. That of a step is only kept, to be linked into kernels."""

    _is_step = False
    _may_reorder_sums = False

    def add_ir_module(self, module: Any) -> None:
        if options := targetconfig.ConfigStack.top_or_none():
            self._is_step = options.no_cpython_wrapper
            self._may_reorder_sums = bool(options.fastmath)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        # A summing step is vectorised alone, so that it rounds in the same way in every caller.
        if self._may_reorder_sums or not self._is_step:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_step:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()


def _skip_environments_of_steps() -> None:
    """numba stores a pointer beside each function's machine code, and a step has none."""
    set_environment = codegen.JITCPUCodegen.set_env

    def set_if_emitted(generator: Any, name: str, environment: Any) -> None:
        if generator._engine.is_symbol_defined(name):
            set_environment(generator, name, environment)

    codegen.JITCPUCodegen.set_env = set_if_emitted


def _skip_wrappers_for_c() -> None:
    """numba makes each of its helpers callable from C, which nothing here needs."""
    cpu.CPUContext.create_cfunc_wrapper = lambda *_: None


def _compare_options_quickly() -> None:
    """numba compares compiler options at each call that it types, reading them one at a time."""

    @cache
    def defaults(kind: Any) -> dict[str, Any]:
        return {name: option.default for name, option in kind.options.items()}

    def values(options: Any) -> dict[str, Any]:
        return defaults(options.__class__) | options._values

    targetconfig.TargetConfig.values = values
