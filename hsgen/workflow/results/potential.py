"""The part of a result that holds the static potential, its force, r₀ and the string tension."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import ceil

import numpy as np

from hsgen.analysis import potential
from hsgen.analysis.estimates import Estimate, EstimateAt
from hsgen.analysis.masses import FEWEST_MEASUREMENTS, Plateau, find_plateau, needs_statistics
from hsgen.analysis.potential import SOMMER_VALUE, Forces
from hsgen.generator.groups.representation import FUNDAMENTAL
from hsgen.generator.theory.paths import is_plaquette
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.tree_level import improved_distances
from hsgen.simulator.observables.channels import is_isotropic
from hsgen.simulator.observables.static_loops import SIGMA, SOMMER_SCALE, StaticLoops, row_of
from hsgen.workflow.results.correlators import ChannelCorrelators, fit_record
from hsgen.workflow.results.doubts import Doubt, Gravity, remarks, short_chain
from hsgen.workflow.results.parts import Measurements, Part
from hsgen.workflow.results.remedies import LONGER
from hsgen.workflow.results.vacuum import has_strings, has_value, lattice_faults

RECORD_KEYS = (
    "potential",
    "force",
    "potential_ratio",
    "casimir_ratio",
    SOMMER_SCALE,
    SIGMA,
    "potential_fits",
)
UNITS = (
    "the action treats the last direction unlike the others, so r is in units of the spatial spacing a_s, "
    "V in units of 1/a_t, and the force and sigma in units of 1/(a_s·a_t)"
)
NO_TREE_LEVEL = (
    "the action has no Coulomb force at tree level, so each force stands half way between its distances"
)
# Spatial and temporal plaquettes that differ by this share belong to an anisotropic lattice.
STRETCHED_PLAQUETTES = 0.02
STRETCHED = (
    "spatial and temporal plaquettes differ, so r0 and sigma mix two spacings. If the action was "
    "anisotropic, give --anisotropy"
)

# Under each distance.
Plateaus = Mapping[int, Plateau]


def _lack(reason: str) -> Plateau:
    return Plateau(None, reason, {})


def _lack_at(plateaus: Plateaus, r: int) -> Plateau:
    return plateaus[r]._replace(reason=f"V({r}) has no plateau: {plateaus[r].reason}")


def _next_lack(plateaus: Plateaus, forces: Forces, beyond: str, is_clear: bool) -> Plateau:
    """Why the forces end: the next distance lacks a plateau, or there is no next distance."""
    missing = [r for r, x in plateaus.items() if not x.fit and r > max(forces, default=0)]
    if missing:
        return _lack_at(plateaus, missing[0])
    if not is_clear:
        return needs_statistics("the last force is too noisy to say whether it lies within reach", 1)
    return _lack(
        f"{beyond} the largest distance of a force, {forces[max(forces)].r:.2f}. "
        "Take a larger lattice or a stronger coupling"
    )


def _sommer_scale(plateaus: Plateaus, forces: Forces) -> Estimate | Plateau:
    """Or why there is none."""
    if (r := potential.first_beyond_scale(forces)) is None:
        is_clear = bool(forces) and potential.is_clearly_off_scale(forces[max(forces)])
        return _next_lack(plateaus, forces, f"r²F stays below {SOMMER_VALUE}, so it lies beyond", is_clear)
    if r == 2 and not potential.is_clearly_off_scale(forces[r]):
        return needs_statistics("the first force is too noisy to say whether it lies within reach", 1)
    if r == 2:
        return _lack(
            f"it lies below the shortest distance of a force, {forces[r].r:.2f}. Take a weaker coupling"
        )
    if r - 1 not in forces:
        return _lack_at(plateaus, r - 2)
    if (excess := potential.excess_noise(forces[r - 1], forces[r])) > 1:
        return needs_statistics("the forces round it are too noisy", excess**2)
    return potential.sommer_scale(forces[r - 1], forces[r])


def _string_tension(theory: Theory, plateaus: Plateaus, forces: Forces) -> Estimate | Plateau:
    """Or why there is none. Stored configurations have scalars without an action."""
    if theory.scalars and not (theory.field_paths and has_strings(theory, 0)):
        return _lack("the scalars can break the string of F")
    is_linear = theory.dimension == 2 and not theory.scalars and all(map(is_plaquette, theory.loops))
    if tension := potential.string_tension(forces, theory.dimension, is_linear):
        return tension
    last = forces[max(forces)] if forces else None
    is_clear = bool(last and last.r**2 * last.error < potential.LONG_STRING / potential.CLEAR_TENSION)
    return _next_lack(plateaus, forces, "no long string with a steady tension is seen up to", is_clear)


def _scales(theory: Theory, plateaus: Plateaus, forces: Forces) -> dict[str, Estimate | Plateau]:
    no_ratio = _lack("it needs the ratio of the spacings, which is not known")
    found = {SOMMER_SCALE: _sommer_scale(plateaus, forces), SIGMA: _string_tension(theory, plateaus, forces)}
    if is_isotropic(theory):
        return found
    return {SOMMER_SCALE: no_ratio, SIGMA: found[SIGMA] if theory.dimension == 2 else no_ratio}


def _left_out(loops: StaticLoops, plateaus: Mapping[str, Plateaus]) -> Iterator[tuple[str, Plateau]]:
    """Each row that needs a distance without a plateau."""
    for name, own in plateaus.items():
        for r in (r for r in loops.distances if not own[r].fit):
            rows = [row_of("V", name, r), row_of("force", name, r), row_of("force", name, r + 1)]
            rows += [row_of("ratio", x, r) for x in (plateaus if name == str(FUNDAMENTAL) else [name])]
            yield from ((row, _lack_at(own, r)) for row in rows)


def _withheld(row: str, lack: Plateau, updates: range) -> Doubt:
    text = f"{row} is withheld, since {lack.reason}"
    remedies = (LONGER._replace(updates=ceil(lack.longer * updates[-1])),) if lack.longer and updates else ()
    return Doubt(Gravity.REMARK, text, {row: text}, remedies=remedies)


def _largest_tension(theory: Theory, forces: Forces) -> Estimate | None:
    """Where a string must form, no force is weaker than its tension."""
    if theory.scalars or theory.group.dimension == 1 or not is_isotropic(theory):
        return None
    bounds = (x + potential.CLEAR_SIDE * x.error for x in forces.values() if x.mean > 0)
    return min(bounds, key=lambda x: x.mean, default=None)


def _is_stretched(data: Measurements) -> bool:
    """Whether the plaquettes show an anisotropy that the theory does not have."""
    sides = [data.columns.get(f"chi_{x}[{FUNDAMENTAL}]", np.empty(0)) for x in ("spatial", "temporal")]
    if len(sides[0]) < FEWEST_MEASUREMENTS or not is_isotropic(data.theory):
        return False
    excess = sides[1] - sides[0]
    return bool(abs(excess.mean()) > max(STRETCHED_PLAQUETTES * abs(sides[0].mean()), excess.std()))


def _faults(
    chains: Sequence[Measurements], rows: Mapping[str, Estimate | None], forces: Forces
) -> Iterator[Doubt]:
    theory = chains[0].theory
    # In two dimensions no line is ever ordered, and the size beside the string's does not matter.
    if theory.dimension == 2:
        return
    if any(map(_is_stretched, chains)):
        yield Doubt(Gravity.SUSPECT, STRETCHED, dict.fromkeys((SOMMER_SCALE, SIGMA), STRETCHED))
    tension = rows[SIGMA] or _largest_tension(theory, forces)
    are_ordered = any(has_value(data, mu) for data in chains for mu in range(theory.dimension - 1))
    for brief, finding in lattice_faults(chains, are_ordered, tension and tension**0.5):
        text = f"{brief}, so the potential is not that of the vacuum: {finding}"
        yield Doubt(Gravity.SUSPECT, text, dict.fromkeys(rows, text))
    if not is_isotropic(theory, in_space=True):
        text = "the action treats the spatial directions differently, and the potential averages over them"
        yield Doubt(Gravity.SUSPECT, text, dict.fromkeys(rows, text))


def _headline(
    distances: Mapping[int, float], plateaus: Mapping[str, Plateaus], casimirs: Mapping[str, float]
) -> str:
    places = ", ".join(f"{x:.3f}" for x in distances.values())
    parts = [f"force[R][r] is V(r) - V(r - 1), and stands at the distances {places}"]
    parts += [
        f"ratio[{name}] is V over that of F, beside the Casimirs' {x:.4g}" for name, x in casimirs.items()
    ]
    for name, own in plateaus.items():
        if lacking := ", ".join(str(r) for r, plateau in own.items() if not plateau.fit):
            parts.append(f"V[{name}] has no plateau at r = {lacking}")
    return "; ".join(parts)


def potential_part(*chains: Measurements, targets: Collection[str] = ()) -> Part | None:
    """Of one chain, or of replicas together. Its details are the texts of its doubts.

    Every run loses its signal at some distance, so of the rows left out only `targets` are doubted.
    """
    theory, group = chains[0].theory, chains[0].theory.group
    if not (loops := chains[0].request.static_loops(theory)):
        return None
    correlators, first = ChannelCorrelators(chains), str(FUNDAMENTAL)

    def plateau(row: str) -> Plateau:
        return (
            find_plateau(correlators.of(row))
            if correlators.chains
            else _lack("nothing has been measured yet")
        )

    names = list(map(str, loops.representations))
    plateaus = {name: {r: plateau(row_of("V", name, r)) for r in loops.distances} for name in names}
    improved = improved_distances(theory, loops.axes, loops.distances[-1])
    distances = improved or {r: r - 0.5 for r in loops.distances[1:]}
    V = {
        name: {r: EstimateAt.of(x.fit.mass, r) for r, x in plateaus[name].items() if x.fit} for name in names
    }
    forces = {
        name: {r: EstimateAt.of(own[r] - own[r - 1], distances[r]) for r in own if r - 1 in own}
        for name, own in V.items()
    }
    ratios = {
        name: {r: EstimateAt.of(x / V[first][r], r) for r, x in V[name].items() if r in V[first]}
        for name in names[1:]
    }
    casimirs = {str(x): group.casimir(x) / group.casimir(FUNDAMENTAL) for x in loops.representations[1:]}
    found = _scales(theory, plateaus[first], forces[first])
    scales = {name: None if isinstance(x, Plateau) else x for name, x in found.items()}

    rows: dict[str, Estimate | None] = {}
    record: dict[str, object] = {}
    for key, quantity, curves in (
        ("potential", "V", V),
        ("force", "force", forces),
        ("potential_ratio", "ratio", ratios),
    ):
        record[key] = {name: list(curve.values()) for name, curve in curves.items()}
        rows |= {row_of(quantity, name, r): x for name, curve in curves.items() for r, x in curve.items()}
    rows |= scales
    levels = [f"{steps} steps of smearing" for steps in loops.smearing]
    fits = {row_of("V", name, r): fit_record(x, levels) for name in names for r, x in plateaus[name].items()}
    record |= {"casimir_ratio": casimirs, **scales, "potential_fits": fits}

    lacks = {row: x for row, x in _left_out(loops, plateaus) if row in targets}
    lacks |= {row: x for row, x in found.items() if isinstance(x, Plateau)}
    doubts = [
        *_faults(chains, rows, forces[first]),
        *(_withheld(row, x, chains[0].sampling.updates) for row, x in lacks.items()),
    ]
    doubts += remarks([UNITS] * (not is_isotropic(theory)) + [NO_TREE_LEVEL] * (not improved))
    headline, texts = _headline(distances, plateaus, casimirs), [doubt.text for doubt in doubts]
    tension, farthest = scales[SIGMA], max(distances.values())
    least = {SIGMA: potential.least_error_of(tension, theory.dimension, farthest)} if tension else {}
    doubts.append(short_chain(rows))
    return Part(record, rows, doubts, "withheld", headline, details=texts, least_errors=least)
