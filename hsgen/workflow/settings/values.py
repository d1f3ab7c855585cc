"""Parses the values of flags, run-file keys and keyword arguments.

Each parser takes the text of a flag as well as the numbers, lists and tables of TOML or Python.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from math import comb, isqrt
from pathlib import Path

from hsgen.errors import InputError
from hsgen.generator.groups.family import SU
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.representation import FUNDAMENTAL, Representation, parse_representation
from hsgen.generator.theory.loop_action import Couplings
from hsgen.generator.theory.loops import FIXED
from hsgen.generator.theory.scalars import parse_scalars
from hsgen.generator.theory.terms import MAX_TERMS, parse_improvement, parse_term
from hsgen.generator.theory.theory import (
    BOUNDARIES,
    MAX_DIMENSION,
    PERIODIC,
    Theory,
    check_lattice,
    check_twist,
)
from hsgen.generator.theory.written_action import Deformation, WrittenAction
from hsgen.simulator.observables.operators import MAX_OPERATORS, split_operator
from hsgen.simulator.observables.request import MAX_LOOP_SIDE
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.support.text import parse_float, parse_int
from hsgen.workflow.settings.group import parse_group

MAX_EXTENT = 2**24

_DIRECTION = re.compile(r"\s*(\d+)\s*:(.*)", re.DOTALL)


def as_list(value: object) -> list[object]:
    """A repeatable option's values: those of a list, or the single one."""
    if value is None:
        return []
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return list(value)
    return [value]


def split_list(value: object) -> list[object]:
    """The entries of a list, or of comma-separated text."""
    if not isinstance(value, str):
        return as_list(value)
    text = value.strip().strip("[]()")
    return [entry.strip() for entry in text.split(",")] if text.strip() else []


def parse_choice(value: object, name: str, allowed: Iterable[str]) -> str:
    choice = re.sub(r"[\s_]+", "-", unicodedata.normalize("NFKC", str(value)).strip().lower())
    choice = choice.replace("center", "centre")
    if choice not in allowed:
        raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return choice


def parse_switch(value: object, name: str) -> bool:
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return parse_choice(value, name, yes + no) in yes


def parse_path(value: object, name: str, folder: Path = Path()) -> Path:
    text = str(value).strip()
    if not text or "\0" in text or isinstance(value, list | dict | bool):
        raise InputError(f"{name} must be a name or a path, not {value!r:.60}")
    try:
        return folder / Path(text).expanduser()
    except RuntimeError:
        raise InputError(f"{name}: cannot find the home directory in {text!r}") from None


def parse_lattice(value: object) -> tuple[int, ...]:
    """Extents written 8x8x8x4 or 8^3x4, or as a list."""
    entries = as_list(value)
    if isinstance(value, str):
        entries = []
        for factor in re.split(r"[xX×*]", re.sub(r"\*\*|(?=[²³⁴⁵⁶⁷⁸])", "^", value)):
            if not (match := re.fullmatch(r"\s*(-?\d+)\s*(?:\^\s*([1-9²³⁴⁵⁶⁷⁸])\s*)?", factor)):
                raise InputError(f"a lattice is written like 8x8x8x4 or 8^3x4, not {value[:60]!r}")
            entries += [match[1]] * unicodedata.digit(match[2] or "1")
    lattice = tuple(parse_int(entry, "an extent of the lattice", high=MAX_EXTENT) for entry in entries)
    check_lattice(lattice)
    return lattice


def format_lattice(lattice: Iterable[int]) -> str:
    return "x".join(map(str, lattice))


def parse_wilson_loops(value: object, _name: str) -> tuple[tuple[int, int], ...]:
    """Each once. A text may hold several, like 1x2,3x3, and ranges like 1x1:4x4."""
    loops: list[tuple[int, int]] = []
    for text in (text for entry in as_list(value) for text in str(entry).split(",")):
        corners = [re.fullmatch(r"\s*(\d+)\s*[xX×]\s*(\d+)\s*", end) for end in text.split(":")]
        if len(corners) > 2 or None in corners:
            raise InputError(
                f"a Wilson loop is written like 2x3, and a range like 1x1:4x4, not {text[:60]!r}"
            )
        ends = [
            [parse_int(x, "a side of a Wilson loop", 1, MAX_LOOP_SIDE) for x in end.groups()]
            for end in corners
            if end
        ]
        widths, heights = (range(low, high + 1) for low, high in zip(ends[0], ends[-1], strict=True))
        if not (widths and heights):
            raise InputError(
                f"a range of Wilson loops begins with its smallest sides, like 1x1:4x4, not {text!r}"
            )
        loops += product(widths, heights)
    return tuple(dict.fromkeys(loops))


def assignments(value: object) -> list[tuple[str, object]]:
    """The pairs of a table or of NAME=VALUE texts; a bare value has the empty name."""
    pairs: list[tuple[str, object]] = []
    for entry in as_list(value):
        if isinstance(entry, Mapping):
            pairs += [(str(name).strip(), number) for name, number in entry.items()]
        else:
            name, _, number = str(entry).rpartition("=")
            if "=" in name:
                raise InputError(
                    f"{str(entry)[:60]!r} has several values: give each a flag or an entry of its own"
                )
            pairs.append((name.strip(), number))
    return pairs


def _couplings(pairs: list[tuple[str, object]], name: str) -> Couplings:
    couplings: dict[Representation, float] = {}
    for key, number in pairs:
        if not key and re.match(r"\s*([(\[]|(?!nan|inf)[a-z])", str(number), re.IGNORECASE):
            raise InputError(f'{name} is written REPRESENTATION=VALUE, like "(2,1)=2.8", not {number!r}')
        if isinstance(number, list | tuple) or re.search(r":.*:|\..*,.*\.", str(number)):
            raise InputError(f"{name} takes one value for each representation; to scan it, use scan --vary")
        representation = parse_representation(key) if key else FUNDAMENTAL
        if representation in couplings:
            raise InputError(f"{name} of {representation} is given twice")
        couplings[representation] = parse_float(number, f"{name} of {representation}")
    # The order of the input must not change the chain.
    return tuple(sorted(couplings.items(), key=lambda pair: (pair[0].degree, str(pair[0]))))


def parse_beta(value: object) -> Couplings:
    """Plaquette couplings, from texts like "(2,1)=2.8" or a table; a bare number is the fundamental's."""
    return _couplings(assignments(value), "beta")


def split_direction(text: str, dimension: int) -> tuple[int, str]:
    """Split off a leading "DIRECTION:"; without one the direction is the last."""
    if match := _DIRECTION.fullmatch(text):
        return parse_int(match[1], "a direction", 0, dimension - 1), match[2]
    return dimension - 1, text


def parse_alpha(value: object, dimension: int) -> dict[int, tuple[float, ...]]:
    """Double-trace couplings by direction, from texts like "0.2,0.05" or "2:0.2,0.05", a list or a table."""
    entries = as_list(value)
    lists: list[tuple[int, object]]
    if isinstance(value, Mapping):
        lists = [(parse_int(key, "a direction of alpha", 0, dimension - 1), value[key]) for key in value]
    elif any(isinstance(entry, str) and re.search("[:,]", entry) for entry in entries):
        lists = [split_direction(str(entry), dimension) for entry in entries]
    else:
        lists = [(dimension - 1, entries)] if entries else []
    alphas: dict[int, tuple[float, ...]] = {}
    for direction, numbers in lists:
        if direction in alphas:
            raise InputError(
                f"alpha is given twice for direction {direction}; "
                "write one list with decimal points, like 0.2,0.05, or name directions, like 2:0.2,0.05"
            )
        if isinstance(numbers, str) and re.search(r"(?<![\d.])\d+,0\d", numbers):
            raise InputError(f"alpha: {numbers} seems to have a decimal comma; write it like 0.2,0.05")
        terms = enumerate(split_list(numbers), 1)
        alphas[direction] = tuple(parse_float(number, f"alpha_{n}") for n, number in terms)
    return alphas


def parse_gamma(value: object, dimension: int) -> dict[int, Couplings]:
    """Couplings of Polyakov-line characters by direction, from texts like "A=0.3" or "2:A=0.3"."""
    pairs: dict[int, list[tuple[str, object]]] = {}
    for key, number in assignments(value):
        direction, representation = split_direction(key, dimension)
        pairs.setdefault(direction, []).append((representation.strip(), number))
    return {direction: _couplings(entries, "gamma") for direction, entries in pairs.items()}


def gamma_table(gammas: Mapping[int, Couplings]) -> dict[str, float]:
    """The inverse of `parse_gamma`."""
    return {f"{direction}:{key}": value for direction in gammas for key, value in gammas[direction]}


def term_texts(value: object) -> list[str]:
    """Each term as "LOOP: POLYNOMIAL", from such texts, a table by loop, or tables of loop and polynomial."""
    texts: list[object] = []
    for entry in as_list(value):
        if not isinstance(entry, Mapping):
            texts.append(entry)
        elif {str(key).lower() for key in entry} == {"loop", "polynomial"}:
            texts.append("{loop}: {polynomial}".format_map({key.lower(): entry[key] for key in entry}))
        else:
            texts += [f"{loop}: {polynomial}" for loop in entry for polynomial in as_list(entry[loop])]
    if len(texts) > MAX_TERMS:
        raise InputError(f"there are {len(texts)} terms; the limit is {MAX_TERMS}")
    return [str(text).strip() for text in texts]


def operator_texts(value: object, name: str) -> tuple[str, ...]:
    """Each operator as "NAME=PATH: POLYNOMIAL", from such texts or from a table by name."""
    operators: dict[str, str] = {}
    for entry in as_list(value):
        for text in [f"{key}={entry[key]}" for key in entry] if isinstance(entry, Mapping) else [str(entry)]:
            key, term = split_operator(text)
            if operators.setdefault(key, term) != term:
                raise InputError(f"{name}: {key} is given twice")
    if len(operators) > MAX_OPERATORS:
        raise InputError(f"{name}: there are {len(operators)} operators; the limit is {MAX_OPERATORS}")
    return tuple(f"{key}={term}" for key, term in operators.items())


def parse_frozen(value: object, dimension: int) -> tuple[int, ...]:
    """Directions by their names or their numbers, like "x,y", or "all"."""
    named = {name: mu for mu, name in enumerate(FIXED[: min(dimension, 3)])} | {"t": dimension - 1}
    named |= {str(mu): mu for mu in range(dimension)}
    frozen: set[int] = set()
    for entry in (str(x).lower() for part in as_list(value) for x in split_list(part)):
        if entry != "all" and entry not in named:
            raise InputError(
                f"freeze takes directions, like x,y, or all; {entry[:60]!r} is none of {', '.join(named)}"
            )
        frozen.update(range(dimension) if entry == "all" else [named[entry]])
    return tuple(sorted(frozen))


def parse_twist(twist: object, tensor: object, group: GaugeGroup, dimension: int) -> tuple[int, ...]:
    """The twist tensor modulo N, from the symmetric twist k or from its entries; empty if untwisted."""
    if isinstance(twist, list | tuple) or "," in str(twist):
        raise InputError(f"twist is one whole number, not {twist}; a general twist is given as twist-tensor")
    k = 0 if twist is None else parse_int(twist, "twist")
    entries = [parse_int(entry, "an entry of the twist tensor") for entry in split_list(tensor)]
    planes, N = comb(dimension, 2), group.N
    if k and group.centre_order == 1:
        check_twist([1], group)
    if N == 1 and (k or any(entries)):
        raise InputError("a twist is a phase exp(2πi n/N), and in U(1) all of those are 1: leave it out")
    if k and entries:
        raise InputError("give either twist or twist-tensor, not both")
    if k:
        if isqrt(N) ** 2 != N:
            raise InputError(
                f"the symmetric twist exp(2πi k/√N) needs N to be a perfect square, and {N} is not; "
                "twist-tensor works for any N"
            )
        entries = [k * isqrt(N)] * planes
    # A tensor of the wrong length is left for Theory to refuse.
    trivial = len(entries) == planes and not any(entry % N for entry in entries)
    return () if trivial else tuple(entry % N for entry in entries)


def parse_theory(
    N: object,
    lattice: object,
    beta: object = None,
    alpha: object = None,
    gamma: object = None,
    twist: object = None,
    twist_tensor: object = None,
    term: object = None,
    action: object = None,
    anisotropy: object = None,
    boundary: object = None,
    theta: object = None,
    scalar: object = None,
    freeze: object = None,
    gauge_group: object = None,
) -> Theory:
    """The theory that these flags describe."""
    group, extents = parse_group(gauge_group, N), parse_lattice(lattice)
    alphas, gammas = parse_alpha(alpha, len(extents)), parse_gamma(gamma, len(extents))
    deformations = tuple(
        Deformation(direction, alphas.get(direction, ()), gammas.get(direction, ()))
        for direction in range(MAX_DIMENSION)
        if alphas.get(direction) or gammas.get(direction)
    )
    tensor = parse_twist(twist, twist_tensor, group, len(extents))
    scalars, frozen = parse_scalars(assignments(scalar)), parse_frozen(freeze, len(extents))
    if len(frozen) == len(extents) and not scalars:
        raise InputError("every direction is frozen and there is no scalar, so nothing is left to sample")
    written = WrittenAction(
        parse_beta(beta),
        deformations,
        terms=tuple(parse_term(text, group, scalars, extents) for text in term_texts(term)),
        action=None if action is None else parse_improvement(action),
        anisotropy=None if anisotropy is None else parse_float(anisotropy, "anisotropy"),
        theta=None if theta is None else parse_float(theta, "theta"),
    )
    ends = PERIODIC if boundary is None else parse_choice(boundary, "boundary", BOUNDARIES)
    terms = written.lowered(group, extents)
    return Theory(group, extents, terms, tensor, ends, written, scalars, frozen)


def as_started(theory: Theory, start: str) -> Theory:
    """The theory once its frozen links are known. Only then can it be seen whether its action is bounded."""
    theory = replace(theory, frozen_at_one=bool(theory.frozen) and start in (COLD, HOT))
    if theory.scalars:
        # It needs NumPy, which --help does without.
        from hsgen.generator.theory.uniform_fields import check_scalars

        check_scalars(theory)
    return theory


def theory_table(theory: Theory) -> dict[str, object]:
    """The inverse of `parse_theory`."""
    written = theory.written
    return {
        "gauge_group": None if theory.group.family is SU else theory.group.family.name,
        "N": theory.N,
        "lattice": format_lattice(theory.lattice),
        "beta": {str(representation): value for representation, value in written.beta},
        "alpha": {str(line.direction): list(line.alpha) for line in written.deformations if line.alpha},
        "gamma": gamma_table({line.direction: line.gamma for line in written.deformations}),
        "twist_tensor": list(theory.twist),
        "term": [term.text for term in written.terms],
        "action": written.action,
        "anisotropy": written.anisotropy,
        "theta": written.theta,
        "scalar": {scalar.name: scalar.kind for scalar in theory.scalars},
        "freeze": list(theory.frozen),
        "boundary": theory.boundary if theory.is_open else None,
    }


def parse_duration(value: object, name: str) -> float:
    """Seconds, from a number, from 90s, 30m, 12h or 2d, or from Slurm's forms with a colon or a dash.

    Those are MM:SS, HH:MM:SS, DAYS-HH, DAYS-HH:MM and DAYS-HH:MM:SS.
    """
    text = str(value).strip().lower()
    if re.search("[:-]", text) and (clock := re.fullmatch(r"(?:(\d{1,6})-)?(\d{1,6}(?::\d\d?){0,2})", text)):
        parts = clock[2].split(":")
        units = (60, 1) if not clock[1] and len(parts) == 2 else (3600, 60, 1)
        seconds = 86400.0 * int(clock[1] or 0)
        seconds += sum(int(x) * unit for x, unit in zip(parts, units, strict=False))
    elif amount := re.fullmatch(r"([\d.,e+-]+)\s*(s|min|m|h|d|)", text):
        unit = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}[amount[2]]
        seconds = parse_float(amount[1], name) * unit
    else:
        raise InputError(f"{name} is written like 90s, 30m, 12h, 2d, 11:45:00 or 2-12, not {value!r}")
    if not 0 < seconds < 1e10:
        raise InputError(f"{name} must be positive and under 1e10 seconds, not {value}")
    return seconds
