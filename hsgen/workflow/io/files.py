"""Writes files so that neither a kill, a full disk nor a second run loses what was there."""

import json
import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from hsgen.errors import HsgenError, InputError

PARTIAL = ".partial"


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A readable and writable file that takes the name `path` once it is whole and on the disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        with open(partial, "w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
        sync_folder(path.parent)
    except OSError as error:
        raise HsgenError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def sync_folder(folder: Path) -> None:
    # Windows and some network file systems cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode())


def resume_command(folder: object) -> str:
    """For messages, in a form that can be pasted into a shell."""
    return f"`hsgen resume {shlex.quote(str(folder))}`"


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the directory {path}: {error.strerror}") from None


def write_record(path: Path, version: int, record: dict[str, Any]) -> None:
    write_text(path, json.dumps({"format": version} | record, indent=2) + "\n")


def read_record(path: Path, version: int, keys: tuple[str, ...]) -> dict[str, Any]:
    """A JSON object of this format version that has these keys."""
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(record, dict) or "format" not in record:
        raise InputError(f"{path} is damaged, or was not written by hsgen: it has no format version")
    if record["format"] != version:
        raise InputError(f"{path} has format {record['format']!r}, but this hsgen reads format {version}")
    if missing := [key for key in keys if key not in record]:
        raise InputError(f"{path} is damaged: it lacks {', '.join(missing)}")
    return record


def write_new(files: Mapping[Path, str], force: bool = False) -> None:
    """Writes all of the files, or none if one is there already with other content."""
    for path, text in files.items():
        make_folder(path.parent)
        try:
            differs = path.exists() and path.read_bytes() != text.encode()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        if differs and not force:
            raise InputError(f"{path} exists with other content; write elsewhere, or replace it with --force")
    for path, text in files.items():
        write_text(path, text)
