"""Makes the chains of `explore` measure the observable that is named, or says why they cannot."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hsgen.errors import InputError
from hsgen.simulator.observables.observable import split_column
from hsgen.support.parallel import SINGLE
from hsgen.workflow.exploration import defaults
from hsgen.workflow.jobs.observing import Functions
from hsgen.workflow.settings.run import Settings, parse_request
from hsgen.workflow.settings.values import as_list

# The flags for the names that do not say all that is to be measured.
SMOOTHED = (
    "--cooling or --flow-time measures energy, and in four dimensions charge, as does --topology there; "
    "with several flow times they are named like energy[0.5]"
)
OTHERS = (
    'Names like wilson[2x2], chi[A] and polyakov_abs2[2] need no flag, --observe "NAME=PATH: POLYNOMIAL" '
    f"defines one, and {SMOOTHED}"
)


def default_observable(settings: Settings) -> str:
    if settings.theory.deformed_directions:
        return defaults.DEFORMED_OBSERVABLE
    return "action" if settings.theory.scalars else defaults.OBSERVABLE


def implied_options(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `run` that the name itself asks for. Repeatable ones keep their given values."""
    stem, index = split_column(name)
    if found := re.fullmatch("wilson(_spatial|_temporal)?", stem):
        apart = {"wilson_apart": True} if found[1] else {}
        return {"wilson_loop": [*as_list(given.get("wilson_loop")), index], **apart}
    if index and (found := re.fullmatch("chi(_spatial|_temporal)?", stem)):
        return ({} if index == "F" else {"rep": [index]}) | ({"spatial_temporal": True} if found[1] else {})
    if index and re.fullmatch("polyakov_(abs2|re|im)", stem):
        return {"polyakov_powers": index}
    return {}


def with_observable(
    settings: Settings, name: str, given: Mapping[str, Any], functions: Functions | None
) -> tuple[Settings, dict[str, Any]]:
    """Settings that measure it, and the options that had to be added to the `given` ones."""
    from hsgen.workflow.jobs.driver import measured_names

    implied = {} if name in settings.observables else implied_options(name, given)
    options = {"wilson_apart": settings.request.wilson_apart, **given, **implied}
    settings = replace(settings, request=parse_request(options))
    if name not in (known := measured_names(settings, functions, SINGLE)):
        advice = SMOOTHED if name.partition("[")[0] in ("energy", "charge") else OTHERS
        raise InputError(f"the observable must be one of {', '.join(known)}, not {name[:60]!r}. {advice}")
    return settings, implied
