"""Runs a chain from Python, continues it, measures a saved configuration and writes the report.

python examples/from_python.py NEW_DIRECTORY
"""

import sys
from pathlib import Path

import hsgen

out = Path(sys.argv[1])
hsgen.run(N=2, lattice="4x4x4x4", beta={"F": 1.2, "A": 0.8}, updates=500, save_every=500, out=out)
result = hsgen.resume(out, updates=500)

plaquette = result.observables["chi[F]"]
print(f"plaquette {plaquette.mean:.5f} ± {plaquette.error:.5f}, τ_int = {plaquette.tau_int:.1f}")

# Any function of the history can be analysed in the same way.
square = hsgen.estimate(result.history["polyakov_re"] ** 2)
print(f"squared Polyakov loop {square.mean:.5f} ± {square.error:.5f}")

last = hsgen.measure(out / "configurations" / "000001000.nersc")
print(f"last configuration {last.plaquette:.5f}")
print(hsgen.report(out))
