"""What one loop adds to the Boltzmann exponent."""

from dataclasses import dataclass

from hsgen.model.representation import Representation

Couplings = tuple[tuple[Representation, float], ...]


@dataclass(frozen=True)
class LoopAction:
    """One loop's Boltzmann exponent, F(U) = Σ_R (β_R/d_R) Re χ_R(U) - Σ_n α_n |Tr U^n|².

    A reduced loop is a plaquette U = A B† that holds some link twice.
    """

    characters: Couplings = ()
    double_traces: tuple[float, ...] = ()
    reduced: bool = False
