"""Checks in floating point what the proof shows exactly: at the auxiliaries' means, f gives the force."""

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.groups.matrices import along_torus
from hsgen.generator.scheme.proof import prove
from hsgen.generator.search.ensemble import LoopSample, forces, trace_terms
from hsgen.generator.search.splits import numeric_terms
from hsgen.generator.search.tuning import Tuned
from hsgen.generator.theory.action import coupling_values
from hsgen.generator.theory.loop_action import LoopAction

# Of the couplings' total size, or of 1 if that is larger.
TOLERANCE = 1e-9


def check_force(tuned: Tuned, action: LoopAction, ensemble: LoopSample) -> None:
    """Raises InputError if rounding has changed the action, at one typical diagonal loop."""
    scheme, group, N = tuned.scheme, ensemble.group, ensemble.N
    angles = np.angle(ensemble.eigenvalues(1))
    if group.has_unit_determinant:
        angles -= np.angle(np.exp(1j * angles.sum())) / N  # a large N repeats the angles of a smaller group
    loop = np.diag(np.exp(1j * angles[0]))
    pieces = dict.fromkeys(scheme.piece_names, np.eye(N)) | {"U": loop, scheme.piece_names[0]: loop}
    known = scheme.resolve(N, tuned.values) | pieces
    for auxiliary in scheme.auxiliaries:
        known[auxiliary.name] = evaluate(auxiliary.shift, known)
    wanted = forces(trace_terms(action, group), angles)[0]
    if scheme.remainder is not None:
        wanted -= forces(numeric_terms(scheme.remainder, known), angles)[0]
    monomials = sum(abs(value) * N ** len(powers) for powers, value in action.monomials)
    allowed = TOLERANCE * max(1, sum(coupling_values(action).values()) + monomials)
    for factor, name in zip(prove(scheme).factors, scheme.piece_names, strict=True):
        # Turning B turns U = A·B† the other way.
        sign = -1 if scheme.pieces == 2 and name == "B" else 1
        force = sign * (1j * evaluate(factor, known).diagonal().conj() * known[name].diagonal()).real
        # A part that would lead out of the group does not act.
        if not (error := abs(along_torus(group, force - wanted)).max()) <= allowed:
            raise InputError(
                f"the scheme is proved, but in double precision its force is off by {error:.2g} at these "
                "couplings: it holds large numbers that cancel"
            )
