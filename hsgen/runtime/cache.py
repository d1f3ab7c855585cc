"""The per-user store of generated modules, their machine code and tuned plans.

Entries are named by a hash of their content and of hsgen's own source, so an upgrade never meets a
stale one. Files appear by rename, and all writers of a name write the same: so no lock guards them.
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

from hsgen.templating import template_folder

PACKAGE = Path(__file__).parent.parent
SYMBOLIC = ("algebra", "model", "scheme", "search", "catalogue", "codegen", "planning")
_OWN_FILE = re.compile(
    r"(\w+/[0-9a-f]{32}\.json|kernels/[0-9a-f]{32}/(module\.py|lock|ready|__pycache__/module\..*\.nb[ic]))"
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


@cache
def _fingerprint(part: str) -> str:
    digest = hashlib.sha256(f"{sys.version} {version('numba')}".encode())
    for path in sorted([*(PACKAGE / part).rglob("*.py"), *(PACKAGE / part).rglob("*.toml")]):
        digest.update(path.read_bytes())
    for path in sorted(template_folder().glob("*.py.j2")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def content_key(text: str, *parts: str) -> str:
    """A name for `text` that changes with the source of the given subpackages."""
    return hashlib.sha256(("".join(map(_fingerprint, parts)) + text).encode()).hexdigest()[:32]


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
    path = cache_folder() / "answers" / f"{content_key(f'{kind} {question}', *SYMBOLIC)}.json"
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    value = answer()
    with suppress(OSError):
        write_atomically(path, json.dumps(value))
    return value


def load_module(source: str, variant: str = "") -> ModuleType:
    """Imports generated source. Numba keeps machine code only for functions that live in a file.

    Each variant of a source has a folder of its own.
    """
    folder = cache_folder() / "kernels" / content_key(variant + source, "runtime")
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
