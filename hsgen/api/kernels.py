"""What a generated kernel calls when a free parameter is left out. Stored kernels import this by name."""

from collections.abc import Mapping
from functools import lru_cache

from hsgen.errors import InputError
from hsgen.runtime.cache import recall


def with_tuned_values(scheme_text: str, N: int, values: Mapping[str, float | None]) -> dict[str, float]:
    """`values`, with a tuned value in place of each None."""
    try:
        given = tuple((name, float(value)) for name, value in values.items() if value is not None)
    except (TypeError, ValueError) as error:
        raise InputError(f"a kernel's parameters must be real numbers: {error}") from None
    return dict(_tuned(scheme_text, int(N), given))


@lru_cache(maxsize=256)
def _tuned(scheme_text: str, N: int, given: tuple[tuple[str, float], ...]) -> dict[str, float]:
    def tune() -> dict[str, float]:
        # These need SymPy, which a run with cached kernels never imports.
        from hsgen.generator.scheme.file import loads
        from hsgen.generator.search.default_values import default_values

        return default_values(loads(scheme_text, "the kernel's scheme"), N, dict(given))

    return recall("values", repr((scheme_text, N, given)), tune)
