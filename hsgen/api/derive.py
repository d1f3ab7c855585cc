"""Finds and proves the smallest scheme of an action."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsgen.algebra.expression import Expression
from hsgen.api.verify import Verification
from hsgen.errors import InputError
from hsgen.io.saving import write_new
from hsgen.model.action import character
from hsgen.model.loop_action import MAX_DEGREE
from hsgen.model.loops import MAX_LINKS, Loop, parse_loop
from hsgen.model.representation import Representation
from hsgen.model.terms import MAX_TERMS, split_term
from hsgen.presentation.scheme_names import Label, action_label, cut_examples, term_label
from hsgen.scheme.description import as_latex, as_math, as_text
from hsgen.scheme.ledger import ledger
from hsgen.scheme.scheme import Scheme
from hsgen.search.derivation import covering, schemes_of, smallest, split_schemes
from hsgen.search.signed_action import SignedAction
from hsgen.settings.terms import parse_signs, parse_terms
from hsgen.settings.values import parse_lattice
from hsgen.text import for_printing, parse_int


@dataclass(frozen=True, repr=False)
class DerivedScheme(Verification):
    """`signs` has one entry for each representation, and then one for each double trace; a term has (1,)."""

    signs: tuple[int, ...]
    name: str
    scheme_file: Path | None = None
    kernel_file: Path | None = None

    @property
    def sign(self) -> int | None:
        """The sign of the couplings, if they have but one."""
        return self.signs[0] if len(set(self.signs)) == 1 else None

    def to_json(self) -> dict[str, Any]:
        result = {"sign": self.sign, "signs": list(self.signs), **super().to_json()}
        for auxiliary, entry in zip(result["auxiliaries"], ledger(self.scheme).entries, strict=True):
            auxiliary |= {key: str(getattr(entry, key)) for key in ("cancels", "leaves", "adds", "remains")}
        files = {"scheme_file": self.scheme_file, "kernel_file": self.kernel_file}
        return result | {key: path and str(path) for key, path in files.items()}


@dataclass(frozen=True, repr=False)
class Derivation:
    """A sign has two schemes if each holds for a part of the couplings only."""

    representations: tuple[Representation, ...]
    double_traces: int
    schemes: tuple[DerivedScheme, ...]
    terms: tuple[str, ...] = ()

    @for_printing
    def __repr__(self) -> str:
        shown = [*map(repr, self.schemes[:6]), *["..."] * (len(self.schemes) > 6)]
        return "\n  ".join(["Derivation, which text() sets out:", *shown])

    def _repr_latex_(self) -> str:
        return as_math(self.characters, [item.scheme for item in self.schemes])

    @property
    def characters(self) -> list[tuple[str, Expression]]:
        return [(str(representation), character(representation)) for representation in self.representations]

    @for_printing
    def text(self) -> str:
        return as_text(self.characters, [item.scheme for item in self.schemes])

    def latex(self) -> str:
        return as_latex(self.characters, [item.scheme for item in self.schemes])

    def to_json(self) -> dict[str, Any]:
        characters = {name: str(value) for name, value in self.characters}
        return {
            "rep": " + ".join(characters),
            "character": "; ".join(characters.values()),
            "characters": characters,
            "double_traces": self.double_traces,
            "terms": list(self.terms),
            "schemes": [item.to_json() for item in self.schemes],
        }


def derive(
    rep: str | Iterable[str] = (),
    *,
    term: str | Iterable[str] = (),
    sign: str | int | Sequence[str | int] | None = None,
    N: int | str | None = None,
    double_traces: int | str = 0,
    split: int | str | None = None,
    keep_double_traces: bool = False,
    reduced: bool = False,
    lattice: str | Sequence[int] | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> Derivation:
    """The proved scheme with the fewest real Gaussians, for each sign; symbolic in N unless N is given.

    The action has the characters of `rep` and the terms α_n |Tr U^n|² up to n = `double_traces`. `sign` is
    one for all couplings, or one for each. Or else each `term`, "[LOOP:] POLYNOMIAL", is derived.

    With `split`, only a polynomial of at most that degree is linearised, and with `keep_double_traces`
    those too. With `lattice`, there is a scheme for each number of pieces that the loop needs there.
    `out` receives each scheme's file and kernel; a file with other content is replaced only with `force`.
    """
    representations, K, group = parse_terms(rep, double_traces, N)
    terms = tuple(dict.fromkeys([term] if isinstance(term, str) else term))
    degree = None if split is None else parse_int(split, "the degree of a split", 1, MAX_DEGREE)
    if keep_double_traces and degree is None:
        raise InputError("--keep-double-traces needs --split; without it, every term is linearised")
    if reduced and lattice is not None:
        raise InputError("give --reduced or --lattice, not both: the lattice decides which loops are cut")
    if terms and (representations or K or sign is not None):
        raise InputError("a term states its whole polynomial, so leave out --rep, --double-traces and --sign")
    if len(terms) > MAX_TERMS:
        raise InputError(f"there are {len(terms)} terms; the limit is {MAX_TERMS}")
    if not (terms or representations or K):
        raise InputError('there is nothing to derive: give --rep, such as "(2,1)", --term or --double-traces')
    shape = None if lattice is None else parse_lattice(lattice)
    wanted: list[tuple[SignedAction, tuple[int, ...], Label, dict[int, str]]] = []
    for text in terms:
        loop, polynomial = split_term(text)
        cuts = _cuts(None if loop is None else parse_loop(loop), shape, reduced)
        wanted.append((SignedAction.parse(polynomial, group), (), term_label(text), cuts))
    for signs in () if terms else parse_signs(sign, len(representations) + K):
        action = SignedAction(tuple(zip(representations, signs, strict=False)), signs[len(representations) :])
        wanted.append((action, signs, action_label(representations, K), _cuts(None, shape, reduced)))
    schemes: list[DerivedScheme] = []
    for action, signs, label, cuts in wanted:
        found = (
            schemes_of(action, group)
            if degree is None
            else split_schemes(action, group, degree, keep_double_traces)
        )
        label = label.on_group(group).with_split(degree, keep_double_traces)
        for pieces, example in cuts.items():
            schemes += _labelled(covering(smallest(found, pieces)), signs, label.in_pieces(pieces, example))
    if out is not None:
        schemes = _written(schemes, Path(out), force)
    return Derivation(representations, K, tuple(schemes), terms)


def _cuts(loop: Loop | None, lattice: tuple[int, ...] | None, reduced: bool) -> dict[int, str]:
    """The numbers of pieces, each with an example. Without a lattice, no loop is taken to wrap round."""
    if lattice is not None:
        return cut_examples(loop or parse_loop("plaquette"), lattice)
    counts = {1}
    if loop is not None:
        dimension = max(4, len(set(loop.word.lower())))
        loop.paths((1,) * dimension)  # every word closes here, so this refuses only what is no loop anywhere
        if Counter(filter(str.islower, loop.word)) == Counter(filter(str.islower, loop.word.swapcase())):
            counts = loop.pieces_on((MAX_LINKS,) * dimension)
    return {max(count, 1 + reduced): "" for count in sorted(counts)}


def _labelled(cases: Sequence[Scheme], signs: tuple[int, ...], label: Label) -> Iterator[DerivedScheme]:
    label = label.with_signs(signs) if signs else label
    for number, scheme in enumerate(cases, 1):
        name, title = label.then(f"case{number}", f"case {number} of {len(cases)}") if cases[1:] else label
        yield DerivedScheme(replace(scheme, title=title), signs or (1,), name)


def _written(schemes: list[DerivedScheme], folder: Path, force: bool) -> list[DerivedScheme]:
    files: dict[Path, str] = {}
    placed = []
    for item in schemes:
        scheme_file, kernel_file = folder / f"{item.name}.toml", folder / f"{item.name}.py"
        files |= {scheme_file: item.toml(), kernel_file: item.kernel()}
        placed.append(replace(item, scheme_file=scheme_file, kernel_file=kernel_file))
    write_new(files, force)
    return placed
