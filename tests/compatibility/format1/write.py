"""Wrote this folder, with hsgen 0.1.0 installed. Its files stand for what users have: never renew them.

expected.json holds what that release gives when each chain is continued by MORE updates.
"""

import json
import shutil
import tempfile
from pathlib import Path
from runpy import run_path

import numpy as np

import hsgen

MORE = 4
MIXED = {"N": 2, "beta": {"F": 1.2, "A": 0.8}, "start": "hot", "seed": 7, "threads": 1}
METROPOLIS = MIXED | {"lattice": "4x4x2", "algorithm": "overheat-metropolis", "thermalise": 30}
REDUCED = MIXED | {"N": 3, "lattice": "4x2x1", "beta": {"F": 3.0, "A": -1.0}, "alpha": [0.5]}
RUNS = {
    "reduced-deformed": REDUCED | {"thermalise": 10, "updates": 20},
    "metropolis": METROPOLIS | {"updates": 12, "measure_every": 2},
    "thermalising": MIXED | {"lattice": "4x4x2", "thermalise": 10, "updates": 0, "checkpoint_every": 5},
    "thermalising-metropolis": METROPOLIS | {"updates": 0, "checkpoint_every": 8},
}


def record(result):
    history = {name: series.tolist() for name, series in result.history.items()}
    return {"measured_at": result.measured_at.tolist(), "acceptance": result.acceptance, "history": history}


def main():
    for name, options in RUNS.items():
        hsgen.run(**options, out=name)
        if name.startswith("thermalising"):
            # As a kill before the end of thermalisation would leave it.
            max(Path(name).glob("checkpoint-*")).unlink()
    scan = {"lattice": "4x4", "vary": {"F": [1.0, 2.0]}, "replicas": 2, "thermalise": 5, "updates": 6}
    hsgen.scan(**MIXED, **scan, processes=1, out="scan")
    Path("scan/scan.svg").unlink()
    hsgen.derive("(2,1)", sign="+", out=".")

    expected = {}
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(".", Path(scratch) / "copy")
        for name in RUNS:
            expected[name] = record(hsgen.resume(copy / name, MORE, threads=1))
        hsgen.resume_scan(copy / "scan", MORE, processes=1)
        for folder in sorted((copy / "scan").glob("point*")):
            expected[f"scan/{folder.name}"] = record(hsgen.load(folder))

    rng = np.random.default_rng(1)
    loops, _ = np.linalg.qr(rng.normal(size=(2, 3, 3)) + 1j * rng.normal(size=(2, 3, 3)))
    loops /= np.linalg.det(loops)[:, None, None] ** (1 / 3)
    kernel = run_path("rep_21_plus.py")
    values = dict.fromkeys(kernel["PARAMETERS"], 1.5)
    factors = kernel["factors"](loops, seed=9, **values)
    arrays = {"loops": loops, "factors": factors}
    expected["kernel"] = {"values": values} | {k: v.view(float).ravel().tolist() for k, v in arrays.items()}
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in expected.items())
    Path("expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
