"""The names that a kernel may have. Its file is called so, and a header's functions begin so."""

import keyword
import re
import sys

from hsgen.errors import InputError

MAX_NAME = 160
LIBRARIES = ("numpy", "numba", "hsgen")
NEEDED_BY_NUMBA = ("llvmlite", "scipy")
# Those of the C standard, and those that they or CUDA's include on common systems.
SYSTEM_HEADERS = frozenset(
    """assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg
    stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype
    alloca endian features libintl pthread sched strings unistd cuda cuda_runtime""".split()  # noqa: SIM905
)


def _objection(name: str, suffix: str) -> str:
    """A word of C or C++ is no obstacle, since a header only ever begins longer names with it."""
    if name.lower() in LIBRARIES:
        return "a library is"
    if suffix == ".h":
        return f"with -I it would hide the system's <{name}.h>" * (name in SYSTEM_HEADERS)
    if keyword.iskeyword(name):
        return "that is a word of Python, which could not import it"
    is_taken = name in sys.stdlib_module_names or name in NEEDED_BY_NUMBA
    return "Python has a module of that name, and one would hide the other" * is_taken


def check_name(name: str, suffix: str) -> None:
    """`suffix` is that of the kernel's file."""
    if not re.fullmatch(f"[A-Za-z][A-Za-z0-9_]{{0,{MAX_NAME - 1}}}", name):
        raise InputError(
            f"a kernel's name is a letter and up to {MAX_NAME - 1} letters, digits or _, since Python "
            f"imports it and C functions begin with it; {name[:60]!r} is not"
        )
    if objection := _objection(name, suffix):
        raise InputError(f"a kernel cannot be called {name}, since {objection}")
