"""The part of a result that holds masses and the string tension, and the correlators behind them."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil, inf

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.correlators import Correlators
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.masses import FEWEST_MEASUREMENTS, Plateau, find_plateau, root_of_string_tension
from hsgen.errors import InputError
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables import channels
from hsgen.simulator.observables.channels import SCALAR, STRING_TENSION, TORELON, Channel
from hsgen.simulator.observables.means import centre_symmetry
from hsgen.workflow.results.doubts import Doubt, Gravity, short_chain
from hsgen.workflow.results.parts import Measurements, Part
from hsgen.workflow.results.remedies import LONGER

# Below this size in units of 1/√σ, glueballs mix with pairs of torelons, and strings are no longer long.
SMALLEST_SIZE = 2.5
# ⟨|P|⟩²/⟨|P|²⟩ for the mean Polyakov line P is 2/π or π/4 if P is noise, and 1 if it has a value.
DECONFINED_RATIO = 0.92
# Spatial lines are ordered if such a share of ⟨|P|²⟩ is |⟨P⟩|², or is left at the largest distance.
VACUUM_SHARE = 0.15
DISTANT_SHARE = 0.5
# The same in units of the lightest glueball's Compton length, for a group that has no strings.
SMALLEST_SIZE_WITHOUT_STRINGS = 8.0
RECORD_KEYS = ("masses", STRING_TENSION, "mass_fits")


def _values(channel: Channel, data: Measurements) -> NDArray[np.float64]:
    """[measurement][operator][component][slice]"""
    series = [data.columns[name] for names in channel.columns() for name in names]
    return np.column_stack(series).reshape(-1, *channel.shape)


class ChannelCorrelators(Mapping[str, NDArray[np.object_]]):
    """For each channel, the estimates [t][i][j] of its connected correlators. They are made when asked for.

    `chains` are replicas of one theory.
    """

    def __init__(self, chains: Sequence[Measurements]) -> None:
        self.theory, request = chains[0].theory, chains[0].request
        self.chains = [data for data in chains if data.sampling.updates]
        self.channels = {x.name: x for x in request.channels(self.theory) if x.operators}
        self._matrices: dict[str, NDArray[np.object_]] = {}

    def of(self, name: str) -> Correlators:
        channel = self.channels[name]
        if not self.chains:
            raise InputError("there are no measurements to correlate; under MPI only the root rank has them")
        histories = [(_values(channel, data), data.sampling) for data in self.chains]
        return Correlators(histories, periodic=not self.theory.is_open)

    def __getitem__(self, name: str) -> NDArray[np.object_]:
        if name not in self._matrices:
            self._matrices[name] = self.of(name).matrices()
        return self._matrices[name]

    def __contains__(self, name: object) -> bool:
        return name in self.channels

    def __iter__(self) -> Iterator[str]:
        return iter(self.channels)

    def __len__(self) -> int:
        return len(self.channels)


def _has_strings(theory: Theory, direction: int) -> bool:
    """Whether a centre symmetry keeps a string round this direction from breaking."""
    return centre_symmetry(theory)[direction] != 1 and not theory.frozen


def _is_deconfined(data: Measurements) -> bool:
    if "polyakov_re" not in data.columns or len(data.sampling.updates) < FEWEST_MEASUREMENTS:
        return False
    modulus = np.hypot(data.columns["polyakov_re"], data.columns["polyakov_im"])
    return bool(modulus.mean() ** 2 > DECONFINED_RATIO * np.square(modulus).mean())


def _has_torelons(theory: Theory) -> bool:
    return all(_has_strings(theory, mu) for mu in channels.torelon_directions(theory))


def _lines_are_ordered(channel: Channel, data: Measurements) -> bool:
    """Whether the smoothest lines of some direction have a value, or tunnel between values as a whole."""
    if len(data.sampling.updates) < FEWEST_MEASUREMENTS:
        return False
    directions, slices = len(channels.torelon_directions(data.theory)), len(channel.slices)
    lines = _values(channel, data)[:, -1].reshape(len(data.sampling.updates), directions, -1, slices)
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


def _lattice_faults(
    chains: Sequence[Measurements], lines_are_ordered: bool, root: Estimate | None, glueball: Estimate | None
) -> Iterator[tuple[str, str]]:
    """Why the masses are not those of a large, cold lattice: the cause, and its evidence and cure."""
    theory = chains[0].theory
    lacks_strings = theory.group.centre_order == 1 and not theory.scalars
    if not channels.is_isotropic(theory, in_space=True):
        finding = "spins mix, and unequal torelons are averaged. Use --correlate for each direction"
        yield "the action treats the spatial directions differently", finding
    if _has_strings(theory, theory.dimension - 1) and any(map(_is_deconfined, chains)):
        finding = "its Polyakov line has a value. Lengthen the last direction, or take a stronger coupling"
        yield "the lattice is deconfined", finding
    elif lines_are_ordered:
        finding = "its spatial Polyakov lines are ordered. Take a larger lattice or a stronger coupling"
        yield "the lattice is too small to confine", finding
    elif root and (size := root.mean * min(theory.lattice)) < SMALLEST_SIZE:
        yield "the lattice is too small", f"its shortest extent is {size:.2f}/√σ, and should be at least 3/√σ"
    elif (
        glueball
        and lacks_strings
        and (size := glueball.mean * min(theory.lattice)) < SMALLEST_SIZE_WITHOUT_STRINGS
    ):
        finding = f"its shortest extent is {size:.1f}/m(0++), and should be at least 10/m(0++)"
        yield "the lattice is too small", finding


def _fit_record(channel: Channel, plateau: Plateau) -> dict[str, object]:
    fit = plateau.fit
    return {
        "range": fit and [fit.state.first, fit.state.last],
        "p_value": fit and fit.state.p_value,
        "bias": fit and fit.bias,
        "constant": fit and fit.constant,
        "reason": plateau.reason or None,
        "effective_masses": [plateau.effective.get(t) for t in range(max(plateau.effective, default=-1) + 1)],
        "operators": [operator.name for operator in channel.operators],
    }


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
        for brief, finding in _lattice_faults(chains, are_ordered, rows[STRING_TENSION], masses[SCALAR]):
            text = f"{brief}, so the masses are not those of the vacuum: {finding}"
            doubts.append(Doubt(Gravity.SUSPECT, text, dict.fromkeys(rows, text)))
    record["mass_fits"] = {channel.name: _fit_record(channel, plateaus[channel.name]) for channel in wanted}
    doubts += _lacking(plateaus, chains[0].sampling.updates)
    states = {name: x.fit.state for name, x in plateaus.items() if x.fit}
    ranges = [f"{name} at t = {x.first} to {x.last}" for name, x in states.items()]
    headline = f"masses fitted: {', '.join(ranges)}" if ranges else ""
    texts = [doubt.text for doubt in doubts]
    return Part(record, rows, [*doubts, short_chain(rows)], "withheld", headline, details=texts)
