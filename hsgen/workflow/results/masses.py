"""The part of a result that holds masses and the string tension."""

from collections.abc import Iterator, Mapping
from math import ceil, inf

import numpy as np

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.masses import FEWEST_MEASUREMENTS, Plateau, find_plateau, root_of_string_tension
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables import channels
from hsgen.simulator.observables.channels import SCALAR, STRING_TENSION, TORELON, Channel
from hsgen.workflow.results.correlators import ChannelCorrelators, fit_record, slice_values
from hsgen.workflow.results.doubts import Doubt, Gravity, short_chain
from hsgen.workflow.results.parts import Measurements, Part
from hsgen.workflow.results.remedies import LONGER
from hsgen.workflow.results.vacuum import has_strings, lattice_faults

# Spatial lines are ordered if such a share of ⟨|P|²⟩ is |⟨P⟩|², or is left at the largest distance.
VACUUM_SHARE = 0.15
DISTANT_SHARE = 0.5
RECORD_KEYS = ("masses", STRING_TENSION, "mass_fits")


def _has_torelons(theory: Theory) -> bool:
    return all(has_strings(theory, mu) for mu in channels.torelon_directions(theory))


def _lines_are_ordered(channel: Channel, data: Measurements) -> bool:
    """Whether the smoothest lines of some direction have a value, or tunnel between values as a whole."""
    if len(data.sampling.updates) < FEWEST_MEASUREMENTS:
        return False
    directions, slices = len(channels.torelon_directions(data.theory)), len(channel.slices)
    lines = slice_values(channel, data)[:, -1].reshape(len(data.sampling.updates), directions, -1, slices)
    apart, equal = ((lines * np.roll(lines, t, -1)).mean(axis=(0, 2, 3)) for t in (slices // 2, 0))
    vacuum = np.square(lines.mean(axis=(0, 3))).mean(axis=1)
    return bool(((vacuum > VACUUM_SHARE * equal) | (apart > DISTANT_SHARE * equal)).any())


def _plateau(
    channel: Channel, correlators: ChannelCorrelators, lines_are_ordered: bool, lightest: float | None
) -> Plateau:
    """An infinite `lightest` asks for a first fit without a constant, of which only the mass is used."""
    if not channel.operators:
        return Plateau(None, channel.absence, {})
    if not correlators.chains:
        return Plateau(None, "nothing has been measured yet", {})
    if channel.name == TORELON and not _has_torelons(correlators.theory):
        return Plateau(None, "the theory has no centre symmetry, so a string round the lattice breaks", {})
    if channel.name == TORELON and lines_are_ordered:
        return Plateau(None, "the lines round the lattice are ordered, so no string winds round it", {})
    return find_plateau(correlators.of(channel.name), lightest, effective=lightest != inf)


def _lightest_energies(correlators: ChannelCorrelators, lines_are_ordered: bool) -> dict[str, float]:
    """For the channels where it is known, the lowest energy of a state that adds a constant.

    Without scalars or a twist, no state is lighter than both the torelon and the 0⁺⁺. A line changes the
    flux, so only torelons add a constant to its own channel. Fits without one can only be too low.
    """
    theory, measured = correlators.theory, correlators.channels
    if theory.scalars or any(theory.twist or ()) or TORELON not in measured:
        return {}
    torelon, scalar = (
        _plateau(measured[name], correlators, lines_are_ordered, inf).fit for name in (TORELON, SCALAR)
    )
    if not torelon:
        return {}
    lowest = min(fit.mass.mean for fit in (torelon, scalar) if fit)
    return dict.fromkeys(measured, lowest) | {TORELON: torelon.mass.mean}


def _string_tension(data: Measurements, torelon: Estimate | None) -> tuple[Estimate | None, list[Doubt]]:
    theory = data.theory
    if torelon is None:
        return None, []
    length = theory.lattice[channels.torelon_directions(theory)[0]]
    if not channels.is_isotropic(theory):
        text = (
            f"{STRING_TENSION} is withheld, since the action treats the last direction unlike the others, "
            "and so the ratio of their spacings is not known. Masses are in units of the last one's"
        )
        return None, [Doubt(Gravity.REMARK, text, {STRING_TENSION: text})]
    return root_of_string_tension(torelon, length, theory.dimension), []


def _lacking(plateaus: Mapping[str, Plateau], updates: range) -> Iterator[Doubt]:
    """One doubt for each reason for which masses are withheld."""
    for reason in dict.fromkeys(x.reason for x in plateaus.values() if not x.fit):
        names = [name for name, x in plateaus.items() if x.reason == reason]
        text, factor = f"no mass for {', '.join(names)}: {reason}", plateaus[names[0]].longer
        rows = [f"mass[{name}]" for name in names] + [STRING_TENSION] * (TORELON in names)
        remedies = (LONGER._replace(updates=ceil(factor * updates[-1])),) if factor and updates else ()
        yield Doubt(Gravity.REMARK, text, dict.fromkeys(rows, text), remedies=remedies)


def masses_part(*chains: Measurements) -> Part | None:
    """Of one chain, or of replicas together. Its details are the texts of its doubts."""
    theory, request = chains[0].theory, chains[0].request
    if not (wanted := request.channels(theory)):
        return None
    correlators = ChannelCorrelators(chains)
    lines = correlators.channels.get(TORELON) if _has_torelons(theory) else None
    are_ordered = lines is not None and any(_lines_are_ordered(lines, data) for data in chains)
    lightest = _lightest_energies(correlators, are_ordered)
    plateaus = {
        channel.name: _plateau(channel, correlators, are_ordered, lightest.get(channel.name))
        for channel in wanted
    }
    masses = {name: plateau.fit.mass if plateau.fit else None for name, plateau in plateaus.items()}
    record: dict[str, object] = {"masses": masses}
    rows = {f"mass[{name}]": mass for name, mass in masses.items()}
    doubts: list[Doubt] = []
    if request.spectrum:
        rows[STRING_TENSION], doubts = _string_tension(chains[0], masses[TORELON])
        record[STRING_TENSION] = rows[STRING_TENSION]
        faults = list(lattice_faults(chains, are_ordered, rows[STRING_TENSION], masses[SCALAR]))
        if not channels.is_isotropic(theory, in_space=True):
            finding = "spins mix, and unequal torelons are averaged. Use --correlate for each direction"
            faults.insert(0, ("the action treats the spatial directions differently", finding))
        for brief, finding in faults:
            text = f"{brief}, so the masses are not those of the vacuum: {finding}"
            doubts.append(Doubt(Gravity.SUSPECT, text, dict.fromkeys(rows, text)))
    record["mass_fits"] = {
        x.name: fit_record(plateaus[x.name], [y.name for y in x.operators]) for x in wanted
    }
    doubts += _lacking(plateaus, chains[0].sampling.updates)
    states = {name: x.fit.state for name, x in plateaus.items() if x.fit}
    ranges = [f"{name} at t = {x.first} to {x.last}" for name, x in states.items()]
    headline = f"masses fitted: {', '.join(ranges)}" if ranges else ""
    texts = [doubt.text for doubt in doubts]
    return Part(record, rows, [*doubts, short_chain(rows)], "withheld", headline, details=texts)
