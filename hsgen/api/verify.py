"""Checks a scheme file."""

import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.groups.names import parse_family
from hsgen.generator.paper.catalogue import scheme_path
from hsgen.generator.scheme import proof
from hsgen.generator.scheme.description import Described, as_latex, as_math, as_text
from hsgen.generator.scheme.file import dumps, factor_entries, loads
from hsgen.generator.scheme.other_groups import with_own_matrices
from hsgen.generator.scheme.scheme import Scheme, gaussian_count
from hsgen.support.text import for_printing, read_text


@dataclass(frozen=True, repr=False)
class Verification:
    """A scheme and the verifier's verdict on it."""

    scheme: Scheme

    @for_printing
    def __repr__(self) -> str:
        scheme, verdict = self.scheme, "proved" if self.verified else "NOT PROVED"
        title = f" {textwrap.shorten(scheme.title, 100)!r}" if scheme.title else ""
        count = len(scheme.auxiliaries)
        auxiliaries = f"{count} auxiliar{'y' if count == 1 else 'ies'}"
        gaussians = f"{scheme.gaussians_text()} Gaussians"
        return f"<{type(self).__name__}{title}: {verdict}, {auxiliaries}, {gaussians}>"

    def _repr_latex_(self) -> str:
        return as_math((), [self.described])

    @property
    def described(self) -> Described:
        return self.scheme, ()

    @property
    def verified(self) -> bool:
        return proof.verify(self.scheme).verified

    @property
    def failures(self) -> tuple[str, ...]:
        return proof.verify(self.scheme).failures

    @property
    def residual(self) -> str:
        """The terms whose real part fails to cancel; "0" if there are none."""
        return str(proof.verify(self.scheme).residual)

    @property
    def gaussians(self) -> int | str:
        return gaussian_count(self.scheme, self.scheme.N)

    def toml(self) -> str:
        return dumps(self.scheme)

    def kernel(self) -> str:
        """The source of the kernel; raises ProofError unless the scheme is proved."""
        return kernel_source(self.scheme)

    @for_printing
    def text(self) -> str:
        return as_text((), [self.described])

    def latex(self) -> str:
        return as_latex((), [self.described])

    def to_json(self) -> dict[str, Any]:
        scheme = self.scheme
        factors = [*map(str, proof.verify(scheme).factors)] if self.verified else [None] * scheme.pieces
        return {
            "verified": self.verified,
            "residual": self.residual,
            "failures": list(self.failures),
            "gaussians": self.gaussians,
            "loop": scheme.loop_kind,
            "pieces": scheme.pieces,
            "gauge_group": scheme.group_name,
            "matrices": scheme.matrices.value,
            "N": scheme.N,
            "min_N": scheme.min_N,
            "positive": list(scheme.positive),
            "real": list(scheme.real),
            "define": {item.name: str(item.value) for item in scheme.definitions},
            "assume": [item.name for item in scheme.definitions if item.assumed],
            "letters": {name: space.value for name, space in scheme.letters},
            "exponent": str(scheme.exponent),
            "linearised": str(scheme.target),
            "remainder": str(scheme.remainder or 0),
            "auxiliaries": [
                {"name": x.name, "kind": x.space.value, "weight": str(x.weight), "shift": str(x.shift)}
                for x in scheme.auxiliaries
            ],
            **factor_entries(scheme, factors),
        }


def verify(path: str | Path, *, gauge_group: str | None = None) -> Verification:
    """Reads a scheme file, or "paper:NAME" from the catalogue, and tries to prove it.

    With `gauge_group`, that takes the place of the file's own. The auxiliaries are then real or quaternionic
    like the group's matrices, if the proof allows it.
    """
    scheme = loads(read_text(scheme_path(path)), str(path))
    if gauge_group is not None:
        family, N = parse_family(gauge_group, scheme.N)
        if N is not None and scheme.min_N > N:
            raise InputError(
                f"{path} is claimed from N = {scheme.min_N} on, and so not for {family.group_name(N)}"
            )
        scheme = replace(scheme, family=family, N=N)
        if not scheme.letters and proof.verify(own := with_own_matrices(scheme)).verified:
            scheme = own
    proof.verify(scheme)
    return Verification(scheme)
