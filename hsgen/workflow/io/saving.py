"""Writes derived files without losing any that a user has edited."""

from collections.abc import Mapping
from pathlib import Path

from hsgen.errors import InputError
from hsgen.workflow.io.files import make_folder, write_text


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
