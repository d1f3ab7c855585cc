"""Compiles the entry points of generated modules, once for each user."""

import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba import njit

from hsgen.cache import load_module


@cache
def compiled(source: str, name: str, signature: str) -> Callable[..., Any]:
    """The machine code of one function in `source`."""
    module = load_module(source)
    folder = Path(str(module.__file__)).parent
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    build = njit(signature, cache=True, **options)
    # Numba's cache index does not survive two writers, and the second need not compile at all.
    with FileLock(folder / "lock"):
        try:
            return build(getattr(module, name))
        except Exception:
            # A crash of the machine can leave a truncated file. Any other failure recurs below.
            shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        return build(getattr(module, name))
