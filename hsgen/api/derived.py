"""What `derive` gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hsgen.api.verify import Verification
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.codegen.standalone import LANGUAGES, standalone_source
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.representation import Representation
from hsgen.generator.scheme.description import Described, as_latex, as_math, as_text
from hsgen.generator.scheme.ledger import ledger
from hsgen.generator.scheme.outline import Block
from hsgen.generator.theory.action import character
from hsgen.support.text import for_printing


@dataclass(frozen=True, repr=False)
class DerivedScheme(Verification):
    """`signs` has one entry for each representation, and then one for each double trace; a term has (1,).

    Only a scheme that was derived for given couplings has a `language`, and `values` for its parameters.
    """

    signs: tuple[int, ...]
    name: str
    scheme_file: Path | None = None
    kernel_file: Path | None = None
    values: dict[str, float] = field(default_factory=dict, hash=False)
    language: str | None = None
    appendices: tuple[Block, ...] = ()

    @property
    def sign(self) -> int | None:
        """The sign of the couplings, if they have but one."""
        return self.signs[0] if len(set(self.signs)) == 1 else None

    @property
    def kernel_suffix(self) -> str:
        return LANGUAGES[self.language].suffix if self.language else ".py"

    def kernel(self) -> str:
        """With a `language`, the kernel holds the `values` and needs nothing of hsgen."""
        if self.language is None:
            return super().kernel()
        return standalone_source(self.scheme, self.values, self.language, self.name)

    @property
    def described(self) -> Described:
        return self.scheme, self.appendices

    def to_json(self) -> dict[str, Any]:
        result = {"sign": self.sign, "signs": list(self.signs), **super().to_json()}
        if self.language:
            result |= {"name": self.name, "language": self.language, "values": self.values}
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
    family: GroupFamily = SU

    @for_printing
    def __repr__(self) -> str:
        shown = [*map(repr, self.schemes[:6]), *["..."] * (len(self.schemes) > 6)]
        return "\n  ".join(["Derivation, which text() sets out:", *shown])

    def _repr_latex_(self) -> str:
        return as_math(self.characters, [item.described for item in self.schemes])

    @property
    def characters(self) -> list[tuple[str, Expression]]:
        return [(str(rep), character(rep, self.family)) for rep in self.representations]

    @for_printing
    def text(self) -> str:
        return as_text(self.characters, [item.described for item in self.schemes])

    def latex(self) -> str:
        return as_latex(self.characters, [item.described for item in self.schemes])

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
