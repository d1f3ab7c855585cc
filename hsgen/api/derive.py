"""Finds and proves the smallest scheme of an action; or, for given couplings, the one that a run uses."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsgen.api.derived import Derivation, DerivedScheme
from hsgen.errors import InputError
from hsgen.generator.codegen.kernel_names import check_name
from hsgen.generator.codegen.standalone import LANGUAGES
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.names import parse_family
from hsgen.generator.groups.representation import Representation
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.derivation import covering, schemes_of, smallest, split_schemes
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.theory.loop_action import MAX_DEGREE
from hsgen.generator.theory.loops import MAX_LINKS, Loop, parse_loop
from hsgen.generator.theory.paths import Shape
from hsgen.generator.theory.scalars import Scalar, parse_scalars
from hsgen.generator.theory.split import Split
from hsgen.generator.theory.terms import UNBOUNDED, ends_of, holds_scalars, split_term
from hsgen.presentation.scheme_names import Label, action_label, cut_examples, term_label
from hsgen.support.text import parse_int
from hsgen.workflow.io.files import write_new
from hsgen.workflow.settings.group import in_diagrams
from hsgen.workflow.settings.named import NamedCouplings
from hsgen.workflow.settings.terms import parse_signs, parse_terms
from hsgen.workflow.settings.values import as_list, assignments, parse_beta, parse_choice, parse_lattice


def derive(
    rep: str | Iterable[str] = (),
    *,
    term: str | Iterable[str] = (),
    sign: str | int | Sequence[str | int] | None = None,
    gauge_group: str | None = None,
    N: int | str | None = None,
    double_traces: int | str = 0,
    split: int | str | None = None,
    keep_double_traces: bool = False,
    reduced: bool = False,
    lattice: str | Sequence[int] | None = None,
    scalar: object = None,
    beta: object = None,
    alpha: object = None,
    gamma: object = None,
    action: str | float | None = None,
    coupling: object = None,
    language: str | None = None,
    name: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> Derivation:
    """The proved scheme with the fewest real Gaussians, for each sign; symbolic in N unless N is given.

    `gauge_group` is that of `run`: SU unless it is given, and symbolic if it is a family alone, like "Sp".

    The action has the characters of `rep` and the terms α_n |Tr U^n|² up to n = `double_traces`. `sign` is
    one for all couplings, or one for each. Or else each `term`, "[LOOP:] POLYNOMIAL", is derived. A term
    may hold the fields that `scalar` declares, like "Phi=adjoint".

    With `split`, only a polynomial of at most that degree is linearised, and with `keep_double_traces`
    those too. With `lattice`, there is a scheme for each number of pieces that the loop needs there.

    `beta`, `alpha`, `gamma`, `action` and `coupling` are those of `run`. Given any of the first four, or a
    `language`, the terms add up to one theory, and each kind of loop in it gets a scheme that is tuned as in
    a run. Its kernel, in "numba" or "c", then needs nothing of hsgen. With `split="auto"` the schemes are
    the very ones with which a run of that theory begins, whole or split.

    `out` receives each scheme's file and kernel, under `name` if that is given. A file with other content
    is replaced only with `force`.
    """
    family, group = parse_family(gauge_group, N)
    rep, term, beta, gamma = in_diagrams((as_list(rep), term, beta, gamma), family, group)
    representations, K = parse_terms(rep, double_traces, family, group)
    terms = NamedCouplings.read(term, coupling, scalar).filled()
    as_in_run = str(split).strip().lower() == "auto"
    degree = None if split is None or as_in_run else parse_int(split, "the degree of a split", 1, MAX_DEGREE)
    if keep_double_traces and degree is None:
        raise InputError("--keep-double-traces needs --split with a degree; without it, nothing is left out")
    if as_in_run and reduced:
        raise InputError("--split auto is for the theory of a run: in place of --reduced, give its --lattice")
    if reduced and lattice is not None:
        raise InputError("give --reduced or --lattice, not both: the lattice decides which loops are cut")
    shape, part = None if lattice is None else parse_lattice(lattice), Split(degree, keep_double_traces)
    options = {"beta": beta, "alpha": alpha, "gamma": gamma, "action": action}
    couplings = {key: value for key, value in options.items() if as_list(value)}
    is_tuned = bool(couplings) or language is not None or as_in_run
    if is_tuned:
        language = parse_choice("numba" if language is None else language, "the language", LANGUAGES)
        _check_tuned(couplings, terms, group, K, sign)
        coupled = tuple(representation for representation, _ in parse_beta(beta))
        if bare := [x for x in representations if x not in coupled]:
            raise InputError(f'{bare[0]} has no coupling: in place of --rep, give --beta "{bare[0]}=VALUE"')
        representations = coupled
    else:
        _check_symbolic(terms := list(dict.fromkeys(terms)), representations, K, sign)
    if name is not None:
        check_name(name := str(name).strip(), LANGUAGES[language].suffix if language else ".py")
    scalars = parse_scalars(assignments(scalar))
    of_fields = [text for text in terms if holds_scalars(text, scalars)]
    if of_fields and reduced:
        raise InputError("--reduced is for plaquettes; for a term with scalars, give the --lattice")
    # A tuned kernel with scalars keeps their names, so it is derived as a symbolic one is, and then tuned.
    texts = _by_path(of_fields) if is_tuned else terms
    wanted = _of_terms(texts, family, group, scalars, shape or UNBOUNDED)
    _check_held(scalars, wanted)
    if not (terms or is_tuned):
        wanted = _of_characters(representations, K, sign, family)
    schemes = [x for asked in wanted if not as_in_run for x in _smallest(asked, group, part, shape, reduced)]
    if is_tuned:
        # The planner loads the runtime, which a symbolic derivation does without.
        from hsgen.api.derive_tuned import at_guessed_sizes, schemes_of_run, theory_of, tuned_schemes

        assert group is not None
        whole = GaugeGroup(family, group)
        if as_in_run:
            schemes = schemes_of_run(theory_of(whole, couplings, terms, shape, scalars))
        else:
            schemes = at_guessed_sizes(schemes, whole, texts, scalars, shape or UNBOUNDED)
            if (of_links := [text for text in terms if text not in of_fields]) or couplings:
                schemes[:0] = tuned_schemes(theory_of(whole, couplings, of_links, shape), reduced, part)
        schemes = [replace(x, language=language) for x in schemes]
    if name is not None:
        schemes = [replace(x, name=f"{name}_{i}" if schemes[1:] else name) for i, x in enumerate(schemes, 1)]
    if out is not None:
        schemes = _written(schemes, Path(out), force)
    return Derivation(representations, K, tuple(schemes), tuple(terms), family)


# An action, the signs of its couplings, its name, and its loop if it has one.
Wanted = tuple[SignedAction, tuple[int, ...], Label, Loop | None]


def _of_terms(
    terms: list[str], family: GroupFamily, N: int | None, scalars: Sequence[Scalar], shape: Shape
) -> list[Wanted]:
    """A term with scalars that names no path lies on a link."""
    wanted: list[Wanted] = []
    for text in terms:
        (word, polynomial), anchored = split_term(text), holds_scalars(text, scalars)
        if word is None and anchored:
            word = "link"
        loop = None if word is None else parse_loop(word, anchored)
        action = SignedAction.parse(polynomial, N, ends_of(loop, scalars, shape), family)
        wanted.append((action, (), term_label(text), loop))
    return wanted


def _check_held(scalars: Sequence[Scalar], wanted: Sequence[Wanted]) -> None:
    held = {name.removesuffix("'") for action, *_ in wanted for name, _ in action.letters}
    if unused := [scalar.name for scalar in scalars if scalar.name not in held]:
        raise InputError(
            f"no term holds the scalar {unused[0]}: leave it out, or give a term with it, like "
            '--scalar Phi=adjoint --term "link: tr(Phi*U*Phi\'*dag(U))"'
        )


def _of_characters(
    representations: Sequence[Representation], K: int, sign: Any, family: GroupFamily
) -> list[Wanted]:
    count, label = len(representations), action_label(representations, K)
    return [
        (
            SignedAction(tuple(zip(representations, signs, strict=False)), signs[count:], family=family),
            signs,
            label,
            None,
        )
        for signs in parse_signs(sign, count + K)
    ]


def _smallest(
    wanted: Wanted, N: int | None, split: Split, lattice: Shape | None, reduced: bool
) -> Iterator[DerivedScheme]:
    action, signs, label, loop = wanted
    cuts, (degree, keeps) = _cuts(loop, lattice, reduced), split
    found = schemes_of(action, N) if degree is None else split_schemes(action, N, degree, keeps)
    label = label.on_group(action.family, N).with_split(degree, keeps)
    # A scheme that no cut helps stays whole, however many pieces its paths fall into.
    by_pieces = {cases[0].pieces: cases for cases in (covering(smallest(found, count)) for count in cuts)}
    for pieces, cases in by_pieces.items():
        yield from _labelled(cases, signs, label.in_pieces(pieces, cuts.get(pieces, "")))


def _by_path(terms: Sequence[str]) -> list[str]:
    """Terms on one path, added up."""
    polynomials: dict[str, list[str]] = {}
    for word, polynomial in map(split_term, terms):
        polynomials.setdefault(parse_loop(word or "link", anchored=True).text, []).append(polynomial)
    return [
        f"{word}: {' + '.join(f'({x})' if parts[1:] else x for x in parts)}"
        for word, parts in polynomials.items()
    ]


def _check_symbolic(terms: list[str], representations: Sequence[Representation], K: int, sign: Any) -> None:
    if terms and (representations or K or sign is not None):
        raise InputError("a term states its whole polynomial, so leave out --rep, --double-traces and --sign")
    if not (terms or representations or K):
        raise InputError(
            'there is nothing to derive: give --rep, such as "(2,1)", --term, --double-traces, '
            "or --N and --beta"
        )


def _check_tuned(couplings: dict[str, Any], terms: list[str], N: int | None, K: int, sign: Any) -> None:
    if N is None or not (couplings or terms):
        raise InputError(
            "a tuned kernel is for one group and one set of couplings: "
            'give --N, and --beta or --term, like --N 3 --beta F=5.5 --beta "(2)=1"'
        )
    if sign is not None:
        raise InputError("the couplings carry their own signs, so leave out --sign")
    if K:
        raise InputError("with couplings, give the double traces by --alpha, and leave out --double-traces")


def _cuts(loop: Loop | None, lattice: Shape | None, reduced: bool) -> dict[int, str]:
    """The numbers of pieces, each with an example. Without a lattice, no loop is taken to wrap round."""
    if loop and loop.anchored:
        return dict.fromkeys(sorted(loop.pieces_on(lattice or UNBOUNDED)), "")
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
        scheme_file, kernel_file = (folder / f"{item.name}{end}" for end in (".toml", item.kernel_suffix))
        files |= {scheme_file: item.toml(), kernel_file: item.kernel()}
        placed.append(replace(item, scheme_file=scheme_file, kernel_file=kernel_file))
    write_new(files, force)
    return placed
