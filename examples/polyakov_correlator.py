"""An observable of one's own: the Polyakov-loop correlator of SU(2), and the static force from it."""

from functools import reduce

import numpy as np

import hsgen


def correlator(links):
    """⟨Tr Ω(x) Tr Ω(x + r)†⟩ along the spatial axes, for r up to half the extent."""
    # The first index is the compact direction, and its links are the last of each site.
    loops = np.trace(reduce(np.matmul, links[..., -1, :, :]), axis1=-2, axis2=-1)
    return [
        np.mean([(loops * np.roll(loops, -r, axis).conj()).real for axis in range(loops.ndim)])
        for r in range(len(loops) // 2 + 1)
    ]


if __name__ == "__main__":
    result = hsgen.run(N=2, lattice="12^3x4", beta=2.25, updates=1000, observe={"C": correlator})
    C = [result.observables[f"C[{r}]"] for r in range(5)]
    print("r  C(r)           V(r + 1) - V(r)")
    for r in range(1, 4):
        # The errors of the ratio take the correlation between the two distances into account.
        print(f"{r}  {C[r]!s:13}  {np.log(C[r] / C[r + 1]) / 4}")
