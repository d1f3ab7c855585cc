"""Scheme files: TOML with expressions as text. Reading a file does not prove it."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w

from hsgen.errors import InputError
from hsgen.generator.algebra.budget import work_limit
from hsgen.generator.algebra.coefficient import Coefficient, symbol
from hsgen.generator.algebra.expression import ONE, Expression, scalar, variable
from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.algebra.parser import Requirement, parse
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.names import parse_family
from hsgen.generator.scheme.conditions import MAX_AUXILIARIES, name_failures
from hsgen.generator.scheme.scheme import MAX_PIECES, Auxiliary, Definition, Scheme, piece_names
from hsgen.support.text import match_keys, parse_int, parse_toml

FIRST_FORMAT, FORMAT = 1, 4
# The format that each later key came with.
_SINCE = {"pieces": 2, "linearised": 2, "remainder": 2, "letters": 3, "gauge_group": 4, "matrices": 4}
# The files that `dumps` writes take under 3 steps a character.
BASE_STEPS, STEPS_PER_CHARACTER, MAX_STEPS = 300_000, 20, 5_000_000
MAX_NAMES = 2000
MAX_N = 10**6

_KEYS = (
    *("format", "title", "loop", "N", "min_N", "positive", "real", "assume", "define"),
    *("exponent", "factor", "factor_A", "factor_B", "auxiliary"),
    *("pieces", "linearised", "remainder", "factors", "letters", "gauge_group", "matrices"),
)
_FACTOR_KEYS = {"plain": ("factor",), "reduced": ("factor_A", "factor_B"), "cut": ("factors",)}
_KINDS = {frozenset(space.split()) - {"matrix"}: space for space in Space if space is not Space.UNITARY}
_KINDS[frozenset({"real"})] = Space.REAL
_KINDS[frozenset({"anti", "hermitian"})] = Space.ANTI_HERMITIAN


def loads(text: str, name: str = "the scheme") -> Scheme:
    """`name` stands for the file in messages."""
    table = match_keys(parse_toml(text, name), _KEYS, name)
    try:
        with work_limit(min(BASE_STEPS + STEPS_PER_CHARACTER * len(text), MAX_STEPS), "the expression"):
            return _SchemeReader(table).scheme()
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def format_of(scheme: Scheme) -> int:
    """The oldest format that holds the scheme, so that older readers take all that they can."""
    if scheme.family is not SU:
        return _SINCE["gauge_group"]
    if scheme.letters:
        return _SINCE["letters"]
    return _SINCE["pieces"] if scheme.pieces > 2 or scheme.is_split else FIRST_FORMAT


def dumps(scheme: Scheme) -> str:
    head: dict[str, object] = {
        "format": format_of(scheme),
        "title": scheme.title,
        "gauge_group": "" if scheme.family is SU else scheme.group_name,
        "matrices": scheme.matrices.value if scheme.matrices.has_real_traces else "",
        "loop": scheme.loop_kind if scheme.pieces > 1 else "",
        "pieces": scheme.pieces if scheme.pieces > 2 else None,
        "N": scheme.N,
        "min_N": scheme.min_N if scheme.min_N != min(2, scheme.N or 2) else None,
        "positive": scheme.positive,
        "real": scheme.real,
        "assume": [definition.name for definition in scheme.definitions if definition.assumed],
        "exponent": TEXT.expressions(scheme.exponent_parts),
    }
    if scheme.remainder is not None:
        for key, value in (("linearised", scheme.target), ("remainder", scheme.remainder)):
            head[key] = TEXT.expressions(scheme.by_coupling(value))
    head |= factor_entries(scheme, [*map(str, scheme.factors)])
    tables = [_table(head)]
    if scheme.letters:
        tables.append("[letters]\n" + _table({name: space.value for name, space in scheme.letters}))
    if scheme.definitions:
        tables.append("[define]\n" + _table({item.name: str(item.value) for item in scheme.definitions}))
    for item in scheme.auxiliaries:
        holds_matrix = any(term.word for term in item.shift.terms)
        is_evident = item.space is Space.SCALAR or (item.space is Space.MATRIX and holds_matrix)
        kind = "" if is_evident else item.space.value
        entries = {"name": item.name, "kind": kind, "weight": str(item.weight), "shift": str(item.shift)}
        tables.append("[[auxiliary]]\n" + _table(entries))
    return "\n".join(tables)


def _table(entries: Mapping[str, object]) -> str:
    # tomli-w would put short tables inline and lists on many lines. A JSON list of names is TOML too.
    def line(key: str, value: object) -> str:
        is_list = isinstance(value, list | tuple)
        return f"{key} = {json.dumps(value)}\n" if is_list else tomli_w.dumps({key: value})

    return "".join(line(key, value) for key, value in entries.items() if value)


def factor_entries(scheme: Scheme, factors: Sequence[object]) -> dict[str, object]:
    """Values for the factors, under the keys that a file has for them."""
    keys = _FACTOR_KEYS[scheme.loop_kind]
    return dict(zip(keys, [factors] if scheme.pieces > 2 else factors, strict=False))


class _SchemeReader:
    def __init__(self, table: dict[str, Any]) -> None:
        self.table = table
        self.names: dict[str, Expression] = {}
        self.requirements: list[Requirement] = []
        if (kind := _text(table.get("matrices", "complex"), "matrices").lower()) not in list(MatrixKind):
            raise InputError(f"matrices must be one of {', '.join(MatrixKind)}, not {kind[:60]!r}")
        self.matrices = MatrixKind(kind)

    def scheme(self) -> Scheme:
        table = self.table
        version = parse_int(_required(table, "format", "the file"), "format")
        if version not in range(FIRST_FORMAT, FORMAT + 1):
            raise InputError(f"this version of hsgen reads formats {FIRST_FORMAT} to {FORMAT}, not {version}")
        if new := sorted(key for key in table if _SINCE.get(key, FIRST_FORMAT) > version):
            raise InputError(f"{new[0]} needs format = {_SINCE[new[0]]}")
        loop, pieces = self._loop()
        family, fixed_N, min_N = self._groups()
        positive, real, assumed = (_names(table.get(key, []), key) for key in ("positive", "real", "assume"))
        if not isinstance(defined := table.get("define", {}), dict):
            raise InputError("define must be a table of names and expressions, under [define]")
        entries, letters = self._auxiliary_tables(), self._letters()
        declared = [*positive, *real, *defined, *letters, *(entry["name"] for entry in entries)]
        if len(declared) > MAX_NAMES:
            raise InputError(f"it declares {len(declared)} names; the limit is {MAX_NAMES}")
        if failure := next(name_failures(declared, pieces, letters), None):
            raise InputError(failure)
        if unknown := [name for name in assumed if name not in defined]:
            raise InputError(f"assume lists {unknown[0][:60]!r}, which is not a name under [define]")

        self.names = {name: scalar(symbol(name)) for name in (*positive, *real)}
        definitions = []
        for name, value in defined.items():
            definitions.append(Definition(name, self._coefficient(value, f"define.{name}"), name in assumed))
            self.names[name] = scalar(symbol(name))
        self.names |= {name: variable(name, space) for name, space in letters.items()}
        _required(table, "exponent", "the file")
        keys: tuple[str, ...] = ("exponent", "linearised", "remainder")
        parts = {key: self._scalar(key) for key in keys if key in table}
        exponent = parts["exponent"]
        if len(parts) == 2:
            # Either part of a split implies the other.
            _, given = parts.values()
            parts = {"linearised": exponent - given, "remainder": exponent - given} | parts
        self.names |= {name: variable(name, Space.UNITARY) for name in piece_names(pieces)}
        # Later auxiliaries can be named, so that the verifier can say what is wrong with the order.
        for entry in entries:
            self.names[entry["name"]] = variable(entry["name"], _kind(entry) or Space.MATRIX)
        auxiliaries = tuple(map(self._auxiliary, entries))
        return Scheme(
            exponent,
            auxiliaries,
            positive,
            real,
            tuple(definitions),
            min_N,
            fixed_N,
            pieces,
            _text(table.get("title", ""), "title"),
            self._factors(loop),
            tuple(dict.fromkeys(self.requirements)),
            parts.get("linearised"),
            parts.get("remainder"),
            tuple(letters.items()),
            family,
            self.matrices,
        )

    def _groups(self) -> tuple[GroupFamily, int | None, int]:
        """The family, any fixed N, and min_N."""
        table = self.table
        family, size = parse_family(_text(table.get("gauge_group", "SU"), "gauge_group"))
        min_N = parse_int(table.get("min_N", 2), "min_N", family.smallest_N, MAX_N)
        if "N" in table:
            least = min_N if "min_N" in table else family.smallest_N
            if size not in (None, fixed := parse_int(table["N"], "N", least, MAX_N)):
                raise InputError(f"gauge_group is {family.group_name(size)}, but N is {fixed}")
            family.check_size(size := fixed)
        return family, size, min_N if "min_N" in table else min(min_N, size or min_N)

    def _loop(self) -> tuple[str, int]:
        loop = _text(self.table.get("loop", "cut" if "pieces" in self.table else "plain"), "loop").lower()
        if loop not in _FACTOR_KEYS:
            raise InputError(f'loop must be "plain", "reduced" or "cut", not {loop[:60]!r}')
        if loop == "cut":
            return loop, parse_int(_required(self.table, "pieces", "a cut loop"), "pieces", 3, MAX_PIECES)
        if "pieces" in self.table:
            raise InputError(f'pieces goes with loop = "cut", not with "{loop}"')
        return loop, 1 + (loop == "reduced")

    def _letters(self) -> dict[str, Space]:
        if not isinstance(kinds := self.table.get("letters", {}), dict):
            raise InputError("letters must be a table of names and kinds, under [letters]")
        letters = {name: _space(kind, name[:80]) for name, kind in kinds.items()}
        if scalars := [name for name, space in letters.items() if not space.is_matrix]:
            raise InputError(f"the letter {scalars[0][:80]} must be a matrix; a number can be a parameter")
        return letters

    def _scalar(self, key: str) -> Expression:
        value = self._expression(self.table[key], key)
        if value.is_matrix:
            raise InputError(f"{key} must be a scalar, but it is a matrix: is a tr() missing?")
        return value

    def _auxiliary_tables(self) -> list[dict[str, Any]]:
        tables = self.table.get("auxiliary", [])
        tables = [tables] if isinstance(tables, dict) else tables
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("each auxiliary must be a table, under [[auxiliary]]")
        if len(tables) > MAX_AUXILIARIES:
            raise InputError(f"it has {len(tables)} auxiliaries; the limit is {MAX_AUXILIARIES}")
        entries = []
        for number, table in enumerate(tables, 1):
            where = f"auxiliary {number}"
            entry = match_keys(table, ("name", "kind", "weight", "shift"), where)
            for key in ("name", "weight", "shift"):
                _required(entry, key, where)
            entries.append({**entry, "name": _text(entry["name"], f"the name of {where}")})
        return entries

    def _auxiliary(self, entry: dict[str, Any]) -> Auxiliary:
        name = entry["name"]
        shift = self._expression(entry["shift"], f"the shift of {name}")
        number_space = Space.REAL if self.matrices.has_real_traces else Space.SCALAR
        space = _kind(entry) or (Space.MATRIX if shift.is_matrix else number_space)
        self.names[name] = variable(name, space)
        return Auxiliary(name, self._coefficient(entry["weight"], f"the weight of {name}"), shift, space)

    def _factors(self, loop: str) -> tuple[Expression, ...]:
        given = {key: self.table[key] for keys in _FACTOR_KEYS.values() for key in keys if key in self.table}
        if given and (tuple(given) != _FACTOR_KEYS[loop] or not isinstance(given.get("factors", []), list)):
            raise InputError(
                "a plain scheme can state factor, a reduced one both factor_A and factor_B, "
                "and a cut one a list of factors"
            )
        if "factors" in given:
            given = {f"factor {i}": value for i, value in enumerate(given["factors"], 1)}
        return tuple(self._expression(value, key) * ONE for key, value in given.items())

    def _expression(self, value: object, where: str) -> Expression:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        text = _text(str(value) if is_number else value, where)
        try:
            return parse(text, self.names, self.requirements)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None

    def _coefficient(self, value: object, where: str) -> Coefficient:
        coefficient = self._expression(value, where).constant()
        if coefficient is None:
            raise InputError(f"{where} may hold only numbers, N and parameters")
        return coefficient


def _required(table: Mapping[str, Any], key: str, where: str) -> Any:
    if key not in table:
        advice = f"; add format = {FIRST_FORMAT}" if key == "format" else ""
        raise InputError(f"{where} has no {key}{advice}")
    return table[key]


def _text(value: object, where: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{where} must be text in quotes, not {str(value)[:60]}")
    return value.strip()


def _names(value: object, key: str) -> tuple[str, ...]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if not isinstance(value, list):
        raise InputError(f'{key} must be a list of names, such as ["beta", "x"]')
    return tuple(_text(item, f"each entry of {key}") for item in value)


def _kind(entry: Mapping[str, Any]) -> Space | None:
    return _space(entry["kind"], entry["name"]) if "kind" in entry else None


def _space(kind: object, name: str) -> Space:
    text = _text(kind, f"the kind of {name}")
    words = frozenset(re.split(r"[\s_,-]+", text.lower()))
    space = _KINDS.get(words - {"matrix", "complex"})
    is_unclear = words >= {"complex", "real"} or words == {"complex"}
    if space is None or is_unclear or ("matrix" in words and not space.is_matrix):
        kinds = ", ".join(f'"{kind}"' for kind in dict.fromkeys(_KINDS.values()))
        raise InputError(f"the kind of {name} must be one of {kinds}, not {text[:60]!r}")
    return space
