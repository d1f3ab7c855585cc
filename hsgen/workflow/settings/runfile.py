"""Reads run files, and lets flags override them."""

import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.names import parse_family
from hsgen.generator.theory.loops import parse_loop
from hsgen.generator.theory.paths import canonical, closes
from hsgen.generator.theory.scalars import parse_scalars
from hsgen.generator.theory.terms import split_term
from hsgen.simulator.observables.operators import split_operator
from hsgen.support.parallel import World
from hsgen.support.text import parse_int, parse_toml, read_text
from hsgen.workflow.settings import values
from hsgen.workflow.settings.declaration import Option, match_options
from hsgen.workflow.settings.doubts import DECIMAL_COMMA, voice_doubts
from hsgen.workflow.settings.goal import parse_targets, plain_name
from hsgen.workflow.settings.group import in_diagrams, with_size_apart
from hsgen.workflow.settings.kinds import Kind
from hsgen.workflow.settings.named import names_in, parse_named
from hsgen.workflow.settings.options import OPTIONS, Location
from hsgen.workflow.settings.varied import VARIED, varied_name

FORMAT = 1
_FORMAT_KEY = Option(Kind(""), "The version of the file's format.", name="format")


def _is_option(key: str) -> bool:
    return key.lower().replace("-", "_") in map(str.lower, OPTIONS)


def parse_run_file(text: str, path: Location) -> dict[str, Any]:
    """The options in a run file. The files that it reads are found relative to it."""
    table = match_options(parse_toml(text, str(path)), (*OPTIONS.values(), _FORMAT_KEY), str(path))
    if parse_int(table.pop("format", FORMAT), f"{path}: format") != FORMAT:
        raise InputError(f"{path} is not of format {FORMAT}, the one that this hsgen reads")
    for name in ("beta", "alpha", "gamma", "term", "coupling", "scalar", "vary", "until"):
        # Of an array of tables, the last takes the keys that follow.
        last = values.as_list(table.get(name))[-1:]
        inside = last[0] if last and isinstance(last[0], dict) else {}
        own = [*names_in(table.get("term")), *{"vary": VARIED, "until": ("action",)}.get(name, ())]
        if stray := [key for key in inside if _is_option(key) and key.lower() not in map(str.lower, own)]:
            raise InputError(
                f"{path}: {stray[0]} stands below [{name}], so TOML puts it in that table; move it up"
            )
    alpha = table.get("alpha")
    for entry in alpha.values() if isinstance(alpha, dict) else values.as_list(alpha):
        if isinstance(entry, str) and DECIMAL_COMMA.search(entry):
            raise InputError(
                f"{path}: alpha = {entry!r} may have a decimal comma; write a list like [0.2, 0.05]"
            )
    for name, value in table.items():
        if OPTIONS[name].kind.names_input:
            table[name] = OPTIONS[name].kind.read(value, f"{path}: {name}", Path(path).parent)
    return table


def override(table: Mapping[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    """`table` under `flags`. A coupling replaces only that of its own representation, direction or loop."""
    merged = {**table, **flags}
    for twist, other in (("twist", "twist_tensor"), ("twist_tensor", "twist")):
        if twist in flags and other not in flags:
            merged.pop(other, None)
    if "until" in table and "until" in flags:
        targets = {plain_name(x.name): x for given in (table, flags) for x in parse_targets(given["until"])}
        merged["until"] = {x.name: x.written for x in targets.values()}
    given, stored = (values.assignments(x.get("vary")) for x in (flags, table))
    axes = [*given, *stored]
    varied = [entries for name, entries in axes if name.lower() == "lattice"]
    shapes = [entry for entries in varied for entry in values.split_list(entries)] or [merged.get("lattice")]
    if shapes[0] is None:
        return merged
    lattice = values.parse_lattice(shapes[0])
    dimension = len(lattice)
    for name, parse in (
        ("beta", lambda value: {str(key): number for key, number in values.parse_beta(value)}),
        ("alpha", lambda value: values.parse_alpha(value, dimension)),
        ("gamma", lambda value: values.gamma_table(values.parse_gamma(value, dimension))),
        ("coupling", parse_named),
        ("scalar", lambda value: {x.name: x.kind for x in parse_scalars(values.assignments(value))}),
        ("observe", lambda value: dict(map(split_operator, values.operator_texts(value, "observe")))),
    ):
        if name in table and name in flags:
            merged[name] = parse(table[name]) | parse(flags[name])
    if "term" in table and "term" in flags:
        by_loop = _by_loop(table["term"], lattice) | _by_loop(flags["term"], lattice)
        merged["term"] = [text for texts in by_loop.values() for text in texts]
    if given and stored:
        standard = partial(varied_name, named=names_in(merged.get("term")), dimension=dimension)
        replaced = {standard(name) for name, _ in given}
        kept = [(name, entries) for name, entries in stored if standard(name) not in replaced]
        merged["vary"] = [{name: entries} for name, entries in (*kept, *given)]
    return merged


def _by_loop(terms: object, lattice: tuple[int, ...]) -> dict[object, list[str]]:
    grouped: dict[object, list[str]] = {}
    for text in values.term_texts(terms):
        loop, _ = split_term(text)
        paths = parse_loop(loop, anchored=True).paths(lattice) if loop else ()
        alike = (canonical(path) if closes(path, lattice) else path for path in paths)
        grouped.setdefault(frozenset(alike), []).append(text)
    return grouped


def family_of(options: Mapping[str, Any]) -> tuple[GroupFamily, int | None]:
    """And N, if all runs have the same."""
    is_varied = any(name.lower() == "n" for name, _ in values.assignments(options.get("vary")))
    return parse_family(options.get("gauge_group"), None if is_varied else options.get("N"))


def gather_options(file: Location | None, flags: Mapping[str, Any], world: World) -> dict[str, Any]:
    """The options of a run or a scan: those of the file, if any, under the flags."""
    given, stored = with_size_apart(match_options(flags, OPTIONS.values(), "the options")), {}
    if file is not None:
        if world.on_root(lambda: os.path.isdir(file)):
            raise InputError(f"{file} is a directory and not a run file; `hsgen resume` continues a run")
        if re.search(r"[=*\[]", str(file)) and not world.on_root(lambda: os.path.exists(file)):
            raise InputError(
                f"{file} is taken as a run file, and there is none. If it is a flag's value, "
                "repeat the flag for each coupling, and put a term in quotes"
            )
        stored = with_size_apart(parse_run_file(world.on_root(lambda: read_text(file)), file))
    stored, given = in_diagrams((stored, given), *family_of(stored | given))
    options = given if file is None else override(stored, given)
    voice_doubts(options | given, world)
    # A record keeps the key "observe" for the names of Python functions.
    return {OPTIONS[name].former if name == "observe" else name: value for name, value in options.items()}
