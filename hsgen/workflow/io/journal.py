"""A run's measurements on disk: bytes that are only ever appended to.

A checkpoint names the length and CRC-32 of its part, so whatever a kill leaves behind that part is ignored.
Both checkpoints need the same bytes; there are two copies, so that no single damaged file ends a run.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hsgen.errors import HsgenError
from hsgen.workflow.io.files import atomic_write, sync_folder
from hsgen.workflow.io.links import CHUNK_BYTES

COPIES = ("measurements-1.bin", "measurements-2.bin")


@dataclass(frozen=True)
class Journal:
    """The first `size` bytes of each copy in `folder`. `damaged` names the copies known not to hold them."""

    folder: Path
    size: int = 0
    crc: int = 0
    damaged: tuple[str, ...] = ()

    def _chunks(self, name: str) -> Iterator[bytes]:
        """Raises OSError, after the last chunk at the latest, if this copy is not sound."""
        crc = length = 0
        if self.size:
            with open(self.folder / name, "rb") as file:
                while data := file.read(min(CHUNK_BYTES, self.size - length)):
                    crc, length = zlib.crc32(data, crc), length + len(data)
                    yield data
        if (length, crc) != (self.size, self.crc):
            raise OSError(f"{name} is damaged")

    def _is_sound(self, name: str) -> bool:
        with suppress(OSError):
            for _ in self._chunks(name):
                pass
            return True
        return False

    def checked(self) -> "Journal":
        return replace(self, damaged=tuple(name for name in COPIES if not self._is_sound(name)))

    def read_into(self, buffer: memoryview) -> None:
        for name in COPIES:
            with suppress(OSError):
                start = 0
                for data in self._chunks(name):
                    buffer[start : start + len(data)] = data
                    start += len(data)
                return
        raise self._lost()

    def _lost(self) -> HsgenError:
        return HsgenError(f"{' and '.join(COPIES)} in {self.folder} are both damaged or missing")

    def _mend(self) -> None:
        def is_whole(name: str) -> bool:
            with suppress(FileNotFoundError):
                return name not in self.damaged and (self.folder / name).stat().st_size >= self.size
            return False

        whole = [name for name in COPIES if is_whole(name)]
        if not whole:
            raise self._lost()
        for name in set(COPIES) - set(whole):
            with atomic_write(self.folder / name) as file:
                file.writelines(self._chunks(whole[0]))

    def extended(self, data: bytes) -> "Journal":
        """With `data` safely on the disk behind what is there, and a damaged copy mended."""
        if self.size:
            self._mend()
        for path in (self.folder / name for name in COPIES if data):
            try:
                with open(path, "r+b" if self.size else "wb") as file:
                    file.seek(self.size)
                    file.write(data)
                    file.truncate()
                    os.fsync(file.fileno())
            except OSError as error:
                raise HsgenError(f"cannot write {path}: {error.strerror or error}") from None
        if data and not self.size:
            sync_folder(self.folder)
        return Journal(self.folder, self.size + len(data), zlib.crc32(data, self.crc))
