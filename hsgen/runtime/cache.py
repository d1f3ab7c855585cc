"""The per-user store of generated modules, their machine code and tuned plans.

Entries are named by a hash of their content and of the source that they depend on, so an upgrade never
meets a stale one. Each is checked before use, and made again if it is damaged. Files appear by rename,
and all writers of a name write the same: so no lock guards them.
"""

import atexit
import hashlib
import importlib.util
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from platformdirs import user_cache_dir

from hsgen.support.templating import template_folder

PACKAGE = Path(__file__).parent.parent
# The folders whose source can shape an answer, and those whose source can shape machine code.
SYMBOLIC = ("generator", "simulator/planning")
COMPILED = ("runtime", "generator/groups")
_OWN_FILE = re.compile(
    r"(\w+/[0-9a-f]{32}\.json"
    r"|kernels/[0-9a-f]{32}/(module\.py|lock|ready|__pycache__/(checksum|module\..*\.nb[ic])))"
    r"(\.tmp\.[0-9a-f]+)?"
)


@cache
def _usable(folder: str) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryFile(dir=folder):
            return Path(folder)
    except OSError as error:
        print(
            f"hsgen: cannot write to the cache {folder} ({error.strerror}), so this run compiles afresh. "
            "Set HSGEN_CACHE to a writable folder.",
            file=sys.stderr,
        )
        temporary = tempfile.mkdtemp(prefix="hsgen-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        return Path(temporary)


def configured_folder() -> Path:
    return Path(os.path.abspath(os.path.expanduser(os.environ.get("HSGEN_CACHE") or user_cache_dir("hsgen"))))


def cache_folder() -> Path:
    return _usable(str(configured_folder()))


def checksum(*parts: bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


@cache
def _fingerprint(folders: tuple[str, ...]) -> str:
    sources = [path for part in folders for end in ("*.py", "*.toml") for path in (PACKAGE / part).rglob(end)]
    files = sorted([*sources, *template_folder().glob("*.py.j2")])
    tools = f"{sys.version} {version('numba')} {version('llvmlite')}"
    return checksum(tools.encode(), *(path.read_bytes() for path in files))


def _key(text: str, folders: tuple[str, ...]) -> str:
    """A name for `text` that changes with the source in `folders`, and with the templates."""
    return checksum(_fingerprint(folders).encode(), text.encode())[:32]


def write_atomically(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.tmp.{os.urandom(8).hex()}")
    try:
        partial.write_bytes(text.encode())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def recall(kind: str, question: str, answer: Callable[[], Any]) -> Any:
    """The JSON value that this release last computed for `question`; or else `answer()`, which is kept."""
    path = cache_folder() / "answers" / f"{_key(f'{kind} {question}', SYMBOLIC)}.json"

    def sealed(value: Any) -> dict[str, Any]:
        return {"checksum": checksum(path.name.encode(), json.dumps(value).encode()), "value": value}

    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        stored = json.loads(path.read_bytes())
        if stored["checksum"] == sealed(stored["value"])["checksum"]:
            return stored["value"]
    value = answer()
    with suppress(OSError):
        write_atomically(path, json.dumps(sealed(value)))
    return value


def load_module(source: str, variant: str = "") -> ModuleType:
    """Imports generated source. Numba keeps machine code only for functions that live in a file.

    Each variant of a source has a folder of its own.
    """
    folder = cache_folder() / "kernels" / _key(variant + source, COMPILED)
    name, path = f"hsgen_generated_{folder.name}", folder / "module.py"
    stored = None
    with suppress(OSError):
        stored = path.read_bytes()
    # Rewriting an intact file would change its date, and Numba would drop the machine code.
    if stored != source.encode():
        write_atomically(path, source)
    if name not in sys.modules or sys.modules[name].__file__ != str(path):
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification is not None
        module = importlib.util.module_from_spec(specification)
        exec(compile(source, str(path), "exec"), module.__dict__)
        sys.modules[name] = module
    return sys.modules[name]


def own_files(folder: Path) -> list[Path]:
    """What any version of hsgen has put into `folder`, which may hold the user's files too."""
    patterns = ("answers/*", "schemes/*", "sources/*", "kernels/*/*", "kernels/*/__pycache__/*")
    real = folder.resolve()
    return [
        path
        for pattern in patterns
        for path in real.glob(pattern)
        if _OWN_FILE.fullmatch(path.relative_to(real).as_posix())
        and path.is_file()
        and path.resolve() == path
    ]
