"""Compiles the entry points of generated modules, once for each user and kind of processor."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import cfunc, njit
from numba.core.registry import cpu_target

from hsgen.runtime.cache import load_module

OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
# After waiting this long for another process to compile a function, this one compiles it too.
PATIENCE_SECONDS = 60.0


@contextmanager
def _turn_to_compile(folder: Path) -> Iterator[None]:
    """Spares processes that start together from all compiling the same. Nothing else depends on the lock."""
    ready = folder / "ready"
    if ready.exists():
        yield
        return
    from filelock import FileLock, Timeout

    lock = FileLock(folder / "lock", fallback_to_soft=False)
    deadline = time.monotonic() + PATIENCE_SECONDS
    try:
        # Some file systems have no locks.
        with suppress(OSError, NotImplementedError):
            while not (lock.is_locked or ready.exists()) and time.monotonic() < deadline:
                with suppress(Timeout):
                    lock.acquire(timeout=0.05)
        yield
        with suppress(OSError):
            ready.touch()
    finally:
        lock.release()


@cache
def _build(decorator: Callable[..., Any], source: str, name: str, signature: str, **options: bool) -> Any:
    # Two writers of different entries would garble Numba's index, so no folder has more than one entry.
    processor = cpu_target.target_context.codegen().magic_tuple()
    variant = repr((decorator.__name__, name, signature, processor))
    folder = Path(str(load_module(source, variant).__file__)).parent

    def build(cached: bool) -> Any:
        function = getattr(load_module(source, variant), name)
        return decorator(signature, cache=cached, **OPTIONS, **options)(function)

    with _turn_to_compile(folder):
        try:
            return build(cached=True)
        except OSError:
            # A full disk or a used-up quota.
            return build(cached=False)
        except Exception:
            # A crash of the machine can leave a truncated file. Any other failure recurs below.
            shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        return build(cached=True)


def compiled(source: str, name: str, signature: str) -> Callable[..., Any]:
    """The machine code of one function in `source`."""
    return _build(njit, source, name, signature, no_cfunc_wrapper=True)


def compiled_address(source: str, name: str, signature: str) -> int:
    """Where compiled code can call one function in `source`, by C's convention, until the process ends."""
    return _build(cfunc, source, name, signature).address
