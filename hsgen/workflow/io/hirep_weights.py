"""The plaquette in HiRep's header has the weights of the action, and the header does not say which."""

from collections.abc import Mapping
from itertools import combinations, product
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from hsgen.workflow.io.fitting import fit_notice, matches, singled_out
from hsgen.workflow.io.matrices import Links
from hsgen.workflow.io.slices import TOLERANCE, Explanation, SlicePlaquettes, is_uniform, sum_of_traces

_PERIODIC, _OPEN = "", "an open boundary"
_BASIC, _ROTATED = "Schrödinger-functional boundaries", "chirally rotated Schrödinger-functional boundaries"
_PARAMETERS = {_PERIODIC: (), _OPEN: ("c_t", "c_s"), _BASIC: ("c_t",), _ROTATED: ("c_t",)}
# How many slices the mean leaves out of its count.
_UNCOUNTED = {_PERIODIC: 0, _OPEN: 1, _BASIC: 2, _ROTATED: 0}
# Of a coefficient that is tried value by value up to 2, for one such and for two. The solved one has more.
_TRIED_DECIMALS, _SOLVED_DECIMALS = {0: [0], 1: [2, 4], 2: [2]}, (2, 4, 5, 6, 7, 8)


class Mean(NamedTuple):
    """The header's plaquette as a function of the parameters, which may be arrays."""

    temporal: float
    temporal_ends: float
    spatial: float
    spatial_ends: float

    def parts(self, c_t: Any = 1, c_s: Any = 1) -> tuple[Any, Any]:
        return self.temporal + c_t * self.temporal_ends, self.spatial + c_s * self.spatial_ends

    def at(self, anisotropy: Any = 1, **coefficients: Any) -> Any:
        temporal, spatial = self.parts(**coefficients)
        return anisotropy * temporal + spatial / anisotropy

    def solutions(self, name: str, others: Mapping[str, np.ndarray], stated: float) -> list[np.ndarray]:
        if name != "anisotropy":
            at_0, at_1 = (self.at(**others, **{name: value}) for value in (0, 1))
            return [np.divide(stated - at_0, at_1 - at_0)]
        temporal, spatial = self.parts(**others)
        root = np.sqrt(np.square(stated) - 4 * temporal * spatial)
        return [(stated + sign * root) / (2 * temporal) for sign in (1, -1)]

    def fit(self, names: tuple[str, ...], stated: float) -> dict[str, float] | None:
        """Short decimals that give the stated mean. The first is solved for, and the others are tried."""
        solved, *tried = names
        for places in _TRIED_DECIMALS[len(tried)]:
            axes = [np.arange(1, 2 * 10**places + 1) / 10**places] * len(tried)
            others = dict(zip(tried, np.meshgrid(*axes), strict=True))
            for decimals, exact in product(_SOLVED_DECIMALS, self.solutions(solved, others, stated)):
                below = np.floor(exact * 10**decimals)
                candidates = {solved: np.array([below, below + 1]) / 10**decimals, **others}
                found = singled_out(candidates, self.at(**candidates), stated)
                if found and found[solved] > 0:
                    return found
        return None

    def reveals(self, anisotropy: float) -> bool:
        """Whether a reader will find this anisotropy, though its sums are rounded otherwise."""
        stated = self.at(anisotropy)
        with np.errstate(all="ignore"):
            found = self.fit(("anisotropy",), stated + 2e-14 * max(1, abs(stated)))
        return found == {"anisotropy": anisotropy}


class HiRepPlaquettes(SlicePlaquettes):
    def __init__(self, N: int, lattice: tuple[int, ...]) -> None:
        super().__init__(N, lattice)
        self._twisted: list[float] = []
        self._fixed: list[bool] = []

    def _inspect(self, t: int, links: Links) -> None:
        T = self._lattice[3]
        self._twisted.append(self._at_twist(links))
        # The Schrödinger functional has its boundary values on 1 and T - 1, and pads with ones.
        if t in (0, 1, T - 1):
            ones = links if t == 0 else links[..., 3:, :, :] if t == T - 1 else links[:0]
            self._fixed.append(is_uniform(links) and np.allclose(ones, np.eye(self._N), 0, TOLERANCE))

    def _at_twist(self, links: Links) -> float:
        """The sum over the plaquettes at 1, 1 of each spatial plane."""
        total = 0.0
        for i, j in combinations(range(3), 2):
            near = links.take([1, 2], 2 - i, mode="wrap").take([1, 2], 2 - j, mode="wrap")
            near = np.moveaxis(near, (2 - i, 2 - j), (0, 1))
            total += sum_of_traces(near[0, 0, :, i], near[1, 0, :, j], near[0, 0, :, j], near[0, 1, :, i])
        return total

    def _mean(self, ends: str, twisted: bool) -> Mean:
        T = self._lattice[3]
        within = [x - 2 * twisted * y for x, y in zip(self._within, self._twisted, strict=True)]
        if ends == _PERIODIC:
            sums = fsum(self._between), 0.0, fsum(within), 0.0
        else:
            first = int(ends != _OPEN)
            sums = (
                fsum(self._between[first + 1 : T - 2]),
                fsum(self._between[t] for t in {first, T - 2}),
                fsum(within[first + 1 : T - 1]),
                (within[0] + within[-1]) / 2 if ends == _OPEN else 0.0,
            )
        return Mean(*(total / (self._per_slice * (T - _UNCOUNTED[ends])) for total in sums))

    def mean(self, is_open: bool) -> Mean:
        """For a field of hsgen's."""
        return self._mean(_OPEN if is_open else _PERIODIC, False)

    def _builds(self, is_open: bool) -> list[tuple[str, bool]]:
        """The ends and the twist that the links leave possible."""
        builds = [(_OPEN if is_open else _PERIODIC, twisted) for twisted in (False, True)]
        if self._lattice[3] > 2 and all(self._fixed):
            builds += [(_BASIC, False), (_ROTATED, False)]
        return builds

    def explain(self, stated: float, is_open: bool, given: Mapping[str, float]) -> Explanation | None:
        # The fewer parameters differ from 1, the likelier the reading. Given ones leave nothing to fit.
        for count, (ends, twisted) in product(range(1 if given else 4), self._builds(is_open)):
            mean, parameters = self._mean(ends, twisted), ("anisotropy", *_PARAMETERS[ends])
            known = {name: given[name] for name in parameters if name in given}
            for names in combinations(parameters, count):
                if names and (found := mean.fit(names, stated)):
                    return self._explanation(ends, twisted, found, fit_notice(found))
                if not names and matches(mean.at(**known), stated):
                    return self._explanation(ends, twisted, known, "")
        return None

    def _explanation(self, ends: str, twisted: bool, values: Mapping[str, float], doubt: str) -> Explanation:
        twist = tuple(self._N // 2 * n for n in (1, 1, 0, 1, 0, 0)) if twisted and self._N % 2 == 0 else ()
        features = [ends, "a twist" * twisted, *(f"{name} {value:.15g}" for name, value in values.items())]
        parts = [f"has the header of a HiRep run with {', '.join(filter(None, features))}"]
        if twist:
            parts.append(
                f"Measure or run it with --twist-tensor {','.join(map(str, twist))}, or its twist is "
                "ignored. hsgen then shifts the field by one site in x, y and z, to where its own twist lies"
            )
        elif twisted:
            parts.append(f"hsgen ignores that twist, a factor -1 that is not in the centre of SU({self._N})")
        if ends in (_BASIC, _ROTATED):
            parts.append(
                "hsgen has no such boundaries, and takes the field as periodic: the fixed slices 0, 1 and "
                f"{self._lattice[3] - 1} count in every observable, and a run or a flow changes them"
            )
        elif values.keys() - {"anisotropy"}:
            parts.append("hsgen's open boundary has c_t = c_s = 1")
        if "anisotropy" in values:
            parts.append(
                "hsgen's plaquette and flow weight all planes alike, and a run keeps the anisotropy only "
                f"with --anisotropy {values['anisotropy']:.15g}"
            )
        return Explanation(". ".join(parts) + doubt, twist)
