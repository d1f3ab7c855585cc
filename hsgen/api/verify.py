"""Checks a scheme file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsgen.algebra.notation import TEXT
from hsgen.catalogue.files import scheme_path
from hsgen.codegen.kernel import kernel_source
from hsgen.scheme import proof
from hsgen.scheme.description import as_latex, as_text
from hsgen.scheme.file import dumps, loads
from hsgen.scheme.scheme import Scheme
from hsgen.text import read_text


def gaussian_count(scheme: Scheme, N: int | None) -> int | str:
    """Real normal numbers per loop: an integer for one N, and else an expression in N."""
    if N is not None:
        return round(scheme.gaussians.evaluate({"N": N}))
    # Python, SymPy and scheme files all read ** as a power.
    return TEXT.polynomial(scheme.gaussians).replace("^", "**")


@dataclass(frozen=True)
class Verification:
    """A scheme and the verifier's verdict on it."""

    scheme: Scheme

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

    def text(self) -> str:
        return as_text((), [self.scheme])

    def latex(self) -> str:
        return as_latex((), [self.scheme])

    def to_json(self) -> dict[str, Any]:
        scheme = self.scheme
        names = ("factor_A", "factor_B") if scheme.reduced else ("factor",)
        factors = map(str, proof.verify(scheme).factors) if self.verified else [None] * len(names)
        return {
            "verified": self.verified,
            "residual": self.residual,
            "failures": list(self.failures),
            "gaussians": self.gaussians,
            "loop": "reduced" if scheme.reduced else "plain",
            "N": scheme.N,
            "min_N": scheme.min_N,
            "positive": list(scheme.positive),
            "real": list(scheme.real),
            "define": {item.name: str(item.value) for item in scheme.definitions},
            "assume": [item.name for item in scheme.definitions if item.assumed],
            "exponent": str(scheme.exponent),
            "auxiliaries": [
                {"name": x.name, "kind": x.space.value, "weight": str(x.weight), "shift": str(x.shift)}
                for x in scheme.auxiliaries
            ],
            **dict(zip(names, factors, strict=True)),
        }


def verify(path: str | Path) -> Verification:
    """Reads a scheme file, or "paper:NAME" from the catalogue, and tries to prove it."""
    scheme = loads(read_text(scheme_path(path)), str(path))
    proof.verify(scheme)
    return Verification(scheme)
