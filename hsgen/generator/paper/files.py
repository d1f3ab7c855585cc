"""The paper's plaquette schemes as files: mended under schemes/, and as printed under misprints/."""

from pathlib import Path

from hsgen.errors import InputError

PREFIX = "paper:"


def scheme_files() -> dict[str, Path]:
    """By name, such as 21-plus-3aux: the representation, the coupling's sign and the auxiliaries."""
    return _files("schemes")


def misprint_files() -> dict[str, Path]:
    return _files("misprints")


def scheme_path(name: str | Path) -> Path:
    """The catalogue's file for "paper:NAME"; anything else is a path already."""
    if not (isinstance(name, str) and name.startswith(PREFIX)):
        return Path(name)
    files = scheme_files() | misprint_files()
    for key, path in files.items():
        if key.lower() == name.removeprefix(PREFIX).strip().lower():
            return path
    raise InputError(f"the catalogue has no {name!r}; after {PREFIX} comes one of {', '.join(files)}")


def _files(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parent / folder).glob("*.toml"))}
