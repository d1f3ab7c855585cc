"""Compiles the entry points of generated modules, once for each user and kind of processor."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import cfunc, config, njit
from numba.core.registry import cpu_target

from hsgen.errors import InputError
from hsgen.runtime.cache import checksum, load_module, write_atomically

OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
# After waiting this long for another process to compile a function, this one compiles it too.
PATIENCE_SECONDS = 60.0


class StoredCode:
    """The files in which Numba keeps one function. Numba runs what it finds there, so we add a checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Numba chooses the place: beside the source, or under NUMBA_CACHE_DIR.
        self._folder = Path(str(njit(cache=True)(function).stats.cache_path))

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("module.*.nb[ic]"))

    def _checksum(self) -> str:
        return checksum(*(part for path in self._files() for part in (path.name.encode(), path.read_bytes())))

    def is_intact(self) -> bool:
        with suppress(OSError):
            return (self._folder / "checksum").read_bytes() == self._checksum().encode()
        return False

    def seal(self) -> None:
        with suppress(OSError):
            write_atomically(self._folder / "checksum", self._checksum())

    def discard(self) -> None:
        for path in self._files():
            path.unlink(missing_ok=True)


@contextmanager
def _turn_to_compile(lock_file: Path, is_done: Callable[[], bool]) -> Iterator[None]:
    """Spares processes that start together from all compiling the same. Nothing else depends on the lock."""
    from filelock import FileLock, Timeout

    lock = FileLock(lock_file, fallback_to_soft=False)
    deadline = time.monotonic() + PATIENCE_SECONDS
    try:
        # Some file systems have no locks.
        with suppress(OSError, NotImplementedError):
            while not (lock.is_locked or is_done()) and time.monotonic() < deadline:
                with suppress(Timeout):
                    lock.acquire(timeout=0.05)
        yield
    finally:
        lock.release()


@cache
def _build(decorator: Callable[..., Any], source: str, name: str, signature: str, **options: bool) -> Any:
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError("NUMBA_DISABLE_JIT is set, but hsgen's kernels run only as machine code: unset it")
    # Two writers of different entries would garble Numba's index, so no folder has more than one entry.
    processor = cpu_target.target_context.codegen().magic_tuple()
    module = load_module(source, repr((decorator.__name__, name, signature, processor, OPTIONS, options)))
    function = getattr(module, name)
    stored = StoredCode(function)

    def build(cached: bool) -> Any:
        code = decorator(signature, cache=cached, **OPTIONS, **options)(function)
        if cached and not getattr(code, "stats", code).cache_hits:
            stored.seal()
        return code

    try:
        if stored.is_intact():
            # Code stored under other versions of the libraries may not load. Any other failure recurs below.
            with suppress(Exception):
                return build(cached=True)
            stored.discard()
        with _turn_to_compile(Path(str(module.__file__)).with_name("lock"), stored.is_intact):
            if not stored.is_intact():
                stored.discard()
            return build(cached=True)
    except OSError:
        # A full disk or a used-up quota.
        return build(cached=False)


def compiled(source: str, name: str, signature: str) -> Callable[..., Any]:
    """The machine code of one function in `source`."""
    return _build(njit, source, name, signature, no_cfunc_wrapper=True)


def compiled_address(source: str, name: str, signature: str) -> int:
    """Where compiled code can call one function in `source`, by C's convention, until the process ends."""
    return _build(cfunc, source, name, signature).address
