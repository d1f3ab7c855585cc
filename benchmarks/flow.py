"""The flow of a thermalised SU(3) field to t = 3, as `measure` does it: reading the file is included."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from elsewhere import Elsewhere, here
from timing import Result

import hsgen

ROUNDS = 3
REFERENCE_STEP = 0.01


def flow(release: str | None, lattice: str = "8x8x8x8") -> Iterator[Result]:
    with TemporaryDirectory() as folder:
        out = Path(folder) / "run"
        hsgen.run(
            N=3, lattice=lattice, beta=5.96, thermalise=200, updates=1, save_every=1, threads=1, out=out
        )
        (path,) = map(str, (out / "configurations").iterdir())
        options = {"flow_time": 3, "threads": 1}
        exact = here("measure", path, flow_step=REFERENCE_STEP, **options)["result"]["observables"]["energy"]
        found = here("measure", path, **options)["result"]["observables"]["energy"]
        what = f"SU(3) flow to t = 3 on {lattice}"
        detail = f"E = {found:.7f}, and {exact:.7f} in steps of {REFERENCE_STEP}"
        yield Result(f"{what}: relative error of E", detail, abs(found / exact - 1))
        if release is None:
            return
        with Elsewhere(release) as old:
            turns = [(old, {}), (here, {}), (here, {"flow_step": 0.02})]
            passes = [
                [call("measure", path, **options, **step)["seconds"] for call, step in turns]
                for _ in range(ROUNDS)
            ]
    theirs, adaptive, fixed = map(min, zip(*passes, strict=True))
    yield Result(f"{what}, against 0.1.0", f"{adaptive:.3f} s, {theirs:.3f} s", theirs / adaptive)
    yield Result(f"{what}, both in steps of 0.02", f"{fixed:.3f} s, {theirs:.3f} s", theirs / fixed)
