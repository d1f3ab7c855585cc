"""Checkpoints: one HDF5 file with a sampler's fields and state, and the extent of its measurements.

The file's user block holds its length and CRC-32, so damage is found before HDF5 parses a byte.
"""

import io
import json
import logging
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from hsgen.errors import InputError
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.io.history import History, Progress
from hsgen.workflow.io.journal import COPIES, Journal
from hsgen.workflow.io.links import BITS, CHUNK_BYTES, Links, row_ranges
from hsgen.workflow.settings.run import Settings

FORMAT = 3
LINKS = "links"
_USER_BLOCK = 512
Shapes = Mapping[str, tuple[int, ...]]

log = logging.getLogger("hsgen")


class DamagedCheckpoint(InputError):
    """The file is not what was written."""


class _DeferringFile(io.RawIOBase):
    """Keeps a failed write from HDF5, which cannot close a file cleanly after one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.failure: OSError | None = None

    def _attempt(self, method: str, *arguments: Any) -> int:
        if self.failure is None:
            try:
                return getattr(self._file, method)(*arguments)
            except OSError as error:
                self.failure = error
        return 0

    def write(self, data: Any) -> int:
        self._attempt("write", data)
        return memoryview(data).nbytes

    def readinto(self, buffer: Any) -> int:
        return self._attempt("readinto", buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._attempt("seek", offset, whence)

    def truncate(self, size: int | None = None) -> int:
        return self._attempt("truncate", size)


def _seal(file: BinaryIO, format: int) -> bytes:
    file.seek(_USER_BLOCK)
    crc = 0
    while data := file.read(CHUNK_BYTES):
        crc = zlib.crc32(data, crc)
    return f"hsgen checkpoint\nformat {format}\nbytes {file.tell()}\ncrc32 {crc:08x}\n".encode()


def write_checkpoint(
    path: Path, run_id: str, settings: Settings, progress: Progress, chunks: Iterable[Links], others: Shapes
) -> None:
    """`chunks` yields the links, and then the arrays whose names and shapes are in `others`."""
    theory, precision = settings.theory, settings.sampler.precision
    shapes = {LINKS: (theory.volume, theory.dimension, theory.N, theory.N), **others}
    chunks = iter(chunks)
    journal = progress.history.store(path.parent)
    with atomic_write(path) as file:
        deferring = _DeferringFile(file)
        with h5py.File(deferring, "w", userblock_size=_USER_BLOCK) as store:
            store.attrs.update(
                format=FORMAT,
                run=run_id,
                lattice=theory.lattice,
                updates=progress.updates,
                seconds=progress.seconds,
                chain=json.dumps(progress.chain),
                observables=json.dumps(progress.history.names),
                measurement_bytes=journal.size,
                measurement_crc32=journal.crc,
            )
            for name, shape in shapes.items():
                array, start = store.create_dataset(name, shape, f"<c{BITS[precision] // 4}"), 0
                while start < shape[0]:
                    chunk = next(chunks)
                    array[start : start + len(chunk)] = chunk.astype(array.dtype, copy=False)
                    start += len(chunk)
        if deferring.failure:
            raise deferring.failure
        seal = _seal(file, FORMAT)
        file.seek(0)
        file.write(seal)


def _read_history(path: Path, store: h5py.File) -> History:
    attributes = store.attrs
    names = json.loads(attributes["observables"])
    if attributes["format"] == 1:
        return History(names, store["measurements"][()])
    size, crc = int(attributes["measurement_bytes"]), int(attributes["measurement_crc32"])
    journal = Journal(path.parent, size, crc).checked()
    if journal.damaged == COPIES:
        raise DamagedCheckpoint(f"{path} needs {' or '.join(COPIES)}, but both are damaged or missing")
    for name in journal.damaged:
        log.warning("%s is damaged or missing; using its copy", path.with_name(name))
    return History(names, journal=journal)


def read_progress(path: Path, run_id: str) -> Progress:
    """Check the whole file and its measurements, and read all but the links."""
    with open(path, "rb") as file:
        stated = file.read(_USER_BLOCK).rstrip(b"\0")
        version = re.search(rb"^format (\d+)$", stated, re.MULTILINE)
        if not version or stated != _seal(file, int(version[1])):
            length = re.search(rb"^bytes (\d+)$", stated, re.MULTILINE)
            truncated = file.seek(0, io.SEEK_END) < (int(length[1]) if length else _USER_BLOCK)
            raise DamagedCheckpoint(f"{path} is damaged ({'truncated' if truncated else 'wrong checksum'})")
        with h5py.File(file, "r") as store:
            attributes = store.attrs
            if attributes["format"] > FORMAT:
                raise InputError(
                    f"{path} has format {attributes['format']}, but this hsgen reads formats up to {FORMAT}"
                )
            if attributes["run"] != run_id:
                raise DamagedCheckpoint(f"{path} belongs to another run")
            updates, seconds = int(attributes["updates"]), float(attributes["seconds"])
            return Progress(updates, seconds, json.loads(attributes["chain"]), _read_history(path, store))


def read_array(path: Path, name: str = LINKS) -> Iterator[Links]:
    with open(path, "rb") as file, h5py.File(file, "r") as store:
        for start, stop in row_ranges(store[name].shape):
            yield store[name][start:stop].astype(complex, copy=False)
