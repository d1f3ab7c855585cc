"""Finds and proves the smallest scheme of an action."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsgen.algebra.expression import Expression
from hsgen.api.verify import Verification
from hsgen.errors import InputError
from hsgen.io.saving import write_new
from hsgen.model.action import character, coupling_name
from hsgen.model.representation import Representation
from hsgen.scheme.description import as_latex, as_text
from hsgen.scheme.ledger import ledger
from hsgen.search.derivation import covering, derive_schemes
from hsgen.settings.terms import parse_terms

MAX_STEM = 120

_SIGNS = {
    **dict.fromkeys(("+", "+1", "1", "plus", "positive"), 1),
    **dict.fromkeys(("-", "−", "-1", "minus", "negative"), -1),
}


@dataclass(frozen=True)
class DerivedScheme(Verification):
    """`signs` has one entry for each representation, and then one for each double trace."""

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
        for auxiliary, entry in zip(result["auxiliaries"], ledger(self.scheme), strict=True):
            auxiliary |= {"cancels": str(entry.cancels), "leaves": str(entry.leaves)}
        files = {"scheme_file": self.scheme_file, "kernel_file": self.kernel_file}
        return result | {key: path and str(path) for key, path in files.items()}


@dataclass(frozen=True)
class Derivation:
    """A sign has two schemes if each holds for a part of the couplings only."""

    representations: tuple[Representation, ...]
    double_traces: int
    schemes: tuple[DerivedScheme, ...]

    @property
    def characters(self) -> list[tuple[str, Expression]]:
        return [(str(representation), character(representation)) for representation in self.representations]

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
            "schemes": [item.to_json() for item in self.schemes],
        }


def derive(
    rep: str | Iterable[str] = (),
    *,
    sign: str | int | Sequence[str | int] | None = None,
    N: int | str | None = None,
    double_traces: int | str = 0,
    reduced: bool = False,
    out: str | Path | None = None,
    force: bool = False,
) -> Derivation:
    """The proved scheme with the fewest real Gaussians, for each sign; symbolic in N unless N is given.

    The action has the characters of `rep` and the terms α_n |Tr U^n|² up to n = `double_traces`. `sign` is
    one for all couplings, or one for each. `out` receives each scheme's file and kernel; a file that is
    there with other content is replaced only with `force`.
    """
    representations, K, group = parse_terms(rep, double_traces, N)
    if not representations and not K:
        raise InputError('there is nothing to derive: give --rep, such as --rep "(2,1)", or --double-traces')
    schemes = []
    for signs in _sign_choices(sign, len(representations) + K):
        characters = list(zip(representations, signs, strict=False))
        found = covering(derive_schemes(characters, signs[len(characters) :], reduced=reduced, N=group))
        name, title = _labels(representations, K, signs, group, reduced)
        for case, scheme in enumerate(found, 1):
            suffixes = (f"_case{case}", f", case {case} of {len(found)}") if len(found) > 1 else ("", "")
            schemes.append(
                DerivedScheme(replace(scheme, title=title + suffixes[1]), signs, name + suffixes[0])
            )
    if out is not None:
        schemes = _written(schemes, Path(out), force)
    return Derivation(representations, K, tuple(schemes))


def _sign_choices(sign: str | int | Sequence[str | int] | None, count: int) -> list[tuple[int, ...]]:
    if sign is None:
        return [(1,) * count, (-1,) * count]
    given = [sign] if isinstance(sign, str | int) else sign
    words = [word for item in given for word in str(item).lower().replace(",", " ").split()]
    words = [part for word in words for part in ([word] if word.strip("+-−") else word)]
    if unknown := [word for word in words if word not in _SIGNS]:
        raise InputError(f"a sign is + or -, not {unknown[0][:60]!r}")
    if len(words) not in (1, count):
        each = f", or one for each of the {count} couplings" if count > 1 else ""
        raise InputError(f"give one sign{each}, not {len(words)}; without --sign, both are derived")
    return [tuple(_SIGNS[word] for word in words) * (count // len(words))]


def _labels(
    representations: Sequence[Representation], K: int, signs: Sequence[int], N: int | None, reduced: bool
) -> tuple[str, str]:
    """A name that Python can import, and a title."""
    parts = [coupling_name(representation).replace("beta", "rep") for representation in representations]
    terms = [str(representation) for representation in representations]
    if K:
        parts.append(f"double_trace_{K}")
        terms.append(f"{K} double trace{'s' * (K > 1)}")
    title = [" + ".join(terms)]
    if N is not None:
        parts.append(f"su{N}")
        title[0] += f" of SU({N})"
    if reduced:
        parts.append("reduced")
        title.append("reduced")
    if len(set(signs)) == 1:
        ending = "plus" if signs[0] > 0 else "minus"
        title.append(f"{'positive' if signs[0] > 0 else 'negative'} coupling{'s' * (len(signs) > 1)}")
    else:
        ending = "".join("p" if sign > 0 else "m" for sign in signs)
        title.append(f"signs {' '.join('+' if sign > 0 else '-' for sign in signs)}")
    return f"{'_'.join(parts)[:MAX_STEM]}_{ending[:MAX_STEM]}", ", ".join(title)


def _written(schemes: list[DerivedScheme], folder: Path, force: bool) -> list[DerivedScheme]:
    files: dict[Path, str] = {}
    placed = []
    for item in schemes:
        scheme_file, kernel_file = folder / f"{item.name}.toml", folder / f"{item.name}.py"
        files |= {scheme_file: item.toml(), kernel_file: item.kernel()}
        placed.append(replace(item, scheme_file=scheme_file, kernel_file=kernel_file))
    write_new(files, force)
    return placed
