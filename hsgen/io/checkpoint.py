"""Checkpoints: one HDF5 file with a chain's links, state and measurements.

The file's user block holds its length and CRC-32, so damage is found before HDF5 parses a byte.
"""

import io
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from hsgen.errors import InputError
from hsgen.io.files import atomic_write
from hsgen.io.history import History, Progress
from hsgen.io.links import CHUNK_BYTES, Links, site_ranges
from hsgen.model.theory import Theory

FORMAT = 1
_USER_BLOCK = 512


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


def _seal(file: BinaryIO) -> bytes:
    file.seek(_USER_BLOCK)
    crc = 0
    while data := file.read(CHUNK_BYTES):
        crc = zlib.crc32(data, crc)
    return f"hsgen checkpoint\nformat {FORMAT}\nbytes {file.tell()}\ncrc32 {crc:08x}\n".encode()


def write_checkpoint(
    path: Path, run_id: str, theory: Theory, progress: Progress, chunks: Iterable[Links]
) -> None:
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
            )
            store["measurements"] = progress.history.table()
            links = store.create_dataset(
                "links", (theory.volume, theory.dimension, theory.N, theory.N), "<c16"
            )
            start = 0
            for chunk in chunks:
                links[start : start + len(chunk)] = chunk
                start += len(chunk)
        if deferring.failure:
            raise deferring.failure
        seal = _seal(file)
        file.seek(0)
        file.write(seal)


def read_progress(path: Path, run_id: str) -> Progress:
    """Check the whole file, and read all of it but the links."""
    with open(path, "rb") as file:
        stated = file.read(_USER_BLOCK).rstrip(b"\0")
        if stated != _seal(file):
            length = re.search(rb"^bytes (\d+)$", stated, re.MULTILINE)
            truncated = file.seek(0, io.SEEK_END) < (int(length[1]) if length else _USER_BLOCK)
            raise DamagedCheckpoint(f"{path} is damaged ({'truncated' if truncated else 'wrong checksum'})")
        with h5py.File(file, "r") as store:
            attributes = store.attrs
            if attributes["run"] != run_id:
                raise DamagedCheckpoint(f"{path} belongs to another run")
            history = History(json.loads(attributes["observables"]), store["measurements"][()])
            return Progress(
                int(attributes["updates"]),
                float(attributes["seconds"]),
                json.loads(attributes["chain"]),
                history,
            )


def read_links(path: Path, theory: Theory) -> Iterator[Links]:
    with open(path, "rb") as file, h5py.File(file, "r") as store:
        for start, stop in site_ranges(theory.N, theory.lattice):
            yield store["links"][start:stop]
