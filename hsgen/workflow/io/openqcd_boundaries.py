"""openQCD's Schrödinger-functional boundary at time T is in the header's plaquette, but not in the file."""

from collections.abc import Mapping
from math import fsum
from typing import Any

import numpy as np

from hsgen.workflow.io.fitting import fit_notice, matches, singled_out
from hsgen.workflow.io.matrices import Links
from hsgen.workflow.io.slices import Explanation, SlicePlaquettes, is_uniform

ANGLES = ("phi_prime_1", "phi_prime_2")
# The usual background fields, and angles with two decimals.
_TRIED = (np.arange(-24, 25) * np.pi / 12, np.arange(-400, 401) / 100)


class OpenQcdPlaquettes(SlicePlaquettes):
    def _inspect(self, t: int, links: Links) -> None:
        if t == 0:
            self._starts_fixed = is_uniform(links)
        if t == self._lattice[3] - 1:
            self._staples = np.array([self._staple(links, k) for k in range(3)])

    def _staple(self, links: Links, k: int) -> list[complex]:
        """The diagonal of the sum of what the boundary's link in direction k closes to a plaquette."""
        entries = (links[..., k, :, :] @ self._ahead(links, 3, k)) * links[..., 3, :, :].conj()
        return [entries[..., colour].sum() for colour in range(3)]

    def _mean(self, phi_prime_1: Any = 0.0, phi_prime_2: Any = 0.0) -> Any:
        """The boundary's links are diagonal, with the phases φ'/L. Its own plaquettes count as ones."""
        angles = phi_prime_1, phi_prime_2, -phi_prime_1 - phi_prime_2
        last = sum(
            abs(staple) * np.cos(np.angle(staple) - angles[colour] / self._lattice[k])
            for (k, colour), staple in np.ndenumerate(self._staples)
        )
        rest = fsum([*self._within, *self._between[:-1], self._per_slice / 2])
        return (rest + last) / (self._per_slice * self._lattice[3])

    def explain(self, stated: float, is_open: bool, given: Mapping[str, float]) -> Explanation | None:
        if is_open:
            return None
        known = {name: given.get(name, 0.0) for name in ANGLES}
        if matches(self._mean(**known), stated):
            return self._explanation(known, "")
        for axis in () if given else _TRIED:
            candidates = dict(zip(ANGLES, (axis[:, None], axis), strict=True))
            if found := singled_out(candidates, self._mean(**candidates), stated):
                return self._explanation(found, fit_notice(found))
        return None

    def _explanation(self, angles: Mapping[str, float], doubt: str) -> Explanation:
        kind = "" if self._starts_fixed else "open-"
        fixed = "slice 0 is not held fixed" if self._starts_fixed else "time is not open"
        return Explanation(
            f"has the header of an openQCD run with {kind}Schrödinger-functional boundaries, "
            f"{', '.join(f'{name} {value:.10g}' for name, value in angles.items())}. hsgen has no such "
            f"boundaries, and takes the field as periodic: {fixed}, and the last time links end on slice 0 "
            "instead of on the boundary, which the file does not hold. So its plaquette is not the header's, "
            f"and loops through those links mean nothing; --boundary open leaves them out{doubt}"
        )
