"""Measures a user's own functions of the links and the scalars."""

from collections.abc import Callable, Collection, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np

from hsgen.errors import HsgenError, InputError
from hsgen.support.parallel import World
from hsgen.workflow.io.links import Links
from hsgen.workflow.io.scalar_files import Scalars
from hsgen.workflow.jobs.launchers import apart

# Each takes the links. One that needs a second argument gets the scalars too.
Functions = Mapping[str, Callable[..., Any]]

MAX_VALUES = 10_000
MAX_NAME = 80


def split_functions(options: Mapping[str, Any]) -> tuple[dict[str, Any], Functions | None]:
    """The options with only the texts of `observe`, which are operators; and its other entries."""
    observe = options.get("observe")
    if any(map(callable, observe if isinstance(observe, list | tuple) else [observe])):
        observed_names(observe)
    if not isinstance(observe, Mapping):
        return dict(options), None
    texts = {name: value for name, value in observe.items() if isinstance(value, str)}
    functions = {name: value for name, value in observe.items() if name not in texts}
    return {**options, "observe": texts or None}, functions or None


def observed_names(observe: object) -> tuple[str, ...]:
    if observe is None:
        return ()
    if not isinstance(observe, Mapping) or not all(map(callable, observe.values())):
        raise InputError(
            'observe maps names to functions of the links, like {"mine": lambda links: 0.0}, '
            'or to terms, like {"phi2": "site: tr(Phi^2)"}'
        )
    for name in observe:
        is_text = isinstance(name, str) and name.isprintable()
        if not (is_text and 0 < len(name.strip()) == len(name) <= MAX_NAME):
            raise InputError(
                f"an observable's name is text of 1 to {MAX_NAME} printable characters, "
                f"with no space at either end, not {name!r:.100}"
            )
        if name.startswith("_") or name in ("update", "stream"):
            raise InputError(
                f"observe: {name!r} is reserved, as are update, stream and names that begin with _"
            )
    return tuple(observe)


def check_resumed(
    recorded: Sequence[str], given: Functions | None, path: object, function: str = "resume"
) -> None:
    """Functions are not stored, so a resume has to bring them."""
    if set(recorded) == set(observed_names(given)):
        return
    if not recorded:
        raise InputError(
            f"{path} was begun without observe, and every measurement needs the same observables"
        )
    functions = ", ".join(f"{name!r}: ..." for name in recorded)
    raise InputError(
        f"{path} measures Python functions, which are not stored: give them again from Python, "
        f"as in hsgen.{function}({str(path)!r}, observe={{{functions}}})"
    )


def refuse_taken(names: Collection[str], taken: Collection[str]) -> None:
    for name in names:
        if name in taken:
            raise InputError(f"observe: {name!r} is already the name of an observable; choose another")


def _columns(name: str, value: object) -> dict[str, float]:
    """An array gives name[0], name[1] and so on; a complex value gives name_re and name_im."""
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "biufc" or not 0 < numbers.size <= MAX_VALUES or np.ma.is_masked(value):
        raise InputError(
            f"observe: {name!r} must return a number or an array of up to {MAX_VALUES}, not {value!r:.60}"
        )
    if not np.isfinite(numbers).all():
        raise InputError(f"observe: {name!r} returned a value that is not finite")
    parts = {"_re": numbers.real, "_im": numbers.imag} if numbers.dtype.kind == "c" else {"": numbers}
    return {
        name + suffix + (f"[{','.join(map(str, index))}]" if index else ""): float(number)
        for suffix, part in parts.items()
        for index, number in np.ndenumerate(part)
    }


def called(function: Callable[..., Any], links: Links, scalars: Scalars) -> Any:
    """With copies, which the function may change."""
    try:
        signature(function).bind(links)
    except TypeError:
        return function(np.array(links), {name: np.array(values) for name, values in scalars.items()})
    except ValueError:
        pass  # Some built-in functions have no signature.
    return function(np.array(links))


def with_observed(
    measured: dict[str, float],
    functions: Functions,
    links: Links | None,
    scalars: Scalars,
    earlier: Sequence[str],
    world: World,
) -> dict[str, float]:
    """The root rank calls each function with a copy of its own. A failure there is raised on every rank."""
    failure: Exception | None = None
    measured = dict(measured)
    try:
        for name, function in functions.items():
            if links is None:
                break
            with apart():
                columns = _columns(name, called(function, links, scalars))
            refuse_taken(columns, measured)
            measured |= columns
        if earlier and (changed := sorted(x for x in measured.keys() ^ set(earlier) if x[0] != "_")):
            raise InputError(
                "observe: each function must always return the same shape, and either real or complex "
                f"numbers, but {changed[0]!r} has come or gone"
            )
    except Exception as error:
        failure = error
    if world.any(failure is not None):
        cause = world.gather(repr(failure))[0]
        raise failure or HsgenError(f"a function of observe failed on the first rank: {cause}")
    return measured
