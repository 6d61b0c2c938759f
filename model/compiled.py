"""The one way in which the package compiles a function. Importing this module imports numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile with numba, releasing the GIL, and cache the code on disk wherever that can be done.

    Numba checks only the decorated function's own file for changes: after editing a function
    that a kernel in another file calls, delete the `__pycache__` folder beside the caller.
    """
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:
            # Neither the package's folder nor the user's cache folder can be written.
            return cast(Function, numba.njit(**settings)(function))

    return compile_lazily
