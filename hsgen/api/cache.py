"""Shows and clears the cache of kernels and tuned schemes."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsgen.errors import HsgenError
from hsgen.runtime.cache import configured_folder, own_files


@dataclass(frozen=True)
class CacheContents:
    """`answers` counts the stored results of searches and proofs, and `size` is in bytes."""

    folder: Path
    kernels: int
    answers: int
    size: int

    def to_json(self) -> dict[str, Any]:
        counts = {"kernels": self.kernels, "answers": self.answers, "bytes": self.size}
        return {"folder": str(self.folder), **counts}


def cache_contents() -> CacheContents:
    """What hsgen keeps in the folder HSGEN_CACHE, or else in the user's cache folder."""
    folder = configured_folder()
    files, size = own_files(folder), 0
    for path in files:
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    suffixes = [path.suffix for path in files]
    return CacheContents(folder, suffixes.count(".nbc"), suffixes.count(".json"), size)


def clear_cache() -> CacheContents:
    """Delete what hsgen has put into the cache and nothing else, and say what that was."""
    contents = cache_contents()
    files, top = own_files(contents.folder), contents.folder.resolve()
    for path in files:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise HsgenError(f"cannot delete {path}: {error.strerror}") from None
    folders = {parent for path in files for parent in path.parents if top in parent.parents}
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            folder.rmdir()
    return contents
