"""Wrote this folder, with hsgen at commit 44526f5. Its files stand for what users have: never renew them.

expected.json holds what that release reads from each chain, and what it gives after MORE further updates.
"""

import json
import shutil
import tempfile
from pathlib import Path
from runpy import run_path

import numpy as np

import hsgen

MORE = 4
PASSING = ("out", "warning", "warnings", "sampler", "tau_int_error", "window")
SHORT = {"start": "hot", "seed": 7, "threads": 1, "thermalise": 10, "updates": 12}
SU2 = SHORT | {"N": 2, "lattice": "4x4x2", "beta": {"F": 1.2, "A": 0.8}}
SU3 = SHORT | {"N": 3, "lattice": "4x2x2", "beta": {"F": 4.0, "(3)": 1.0}}
TERMS = ["plaquette: 3*chi[F]", "rectangle: c*chi[F] + 0.2*chi[A]", "tt: -0.1*tr(U)*tr(dag(U))"]
RUNS = {
    "whole": SU3 | {"algorithm": "heatbath", "overrelax": 1, "group": "full", "split": True, "rep": ["A"]},
    "split": SU3 | {"thermalise": 44, "measure_every": 2, "save_every": 8, "wilson_loop": ["1x2"]},
    "single": SU2 | {"precision": "single", "anisotropy": 1.5},
    "twisted": SU3 | {"lattice": "2x1x1", "beta": 5.0, "action": "symanzik", "twist_tensor": [1, 0, 2]},
    "deformed": SU3 | {"lattice": "2x2x1", "beta": 4.0, "alpha": [0.5, 0.2], "gamma": ["0:A=-1"]},
    "terms": SU2 | {"beta": None, "term": TERMS, "coupling": {"c": -0.2}},
    "scales": SU2
    | {"lattice": "4x2x2x2", "beta": 2.2, "flow_time": [0.1, 0.2], "scales": True, "scales_reference": 0.02},
    "paper": SU3 | {"beta": {"F": 4.0, "(2)": 1.0}, "scheme": "paper"},
    "observed": SU2 | {"start": np.broadcast_to(np.eye(2, dtype=complex), (2, 4, 4, 3, 2, 2))},
    "thermalising": SU3 | {"thermalise": 44, "updates": 0, "checkpoint_every": 15},
}
SCAN = SU2 | {"lattice": "4x2", "term": TERMS[1], "vary": {"c": [-0.2, 0.1]}, "replicas": 2, "processes": 1}
DERIVATIONS = [
    {"rep": "(2)", "sign": "+"},
    {"rep": "(3)", "sign": "+", "N": 3, "split": 2},
    {"rep": "A", "sign": "-", "reduced": True},
    {"term": "rectangle: -0.4*chi[F]", "lattice": "1x1x1"},
]


def diagonal(links):
    """An observable of the user's own, which is an array."""
    return np.einsum("...mii->mi", links.sum(axis=(0, 1, 2))).real


def observe(name):
    return {"diagonal": diagonal} if name == "observed" else None


def lasting(value):
    """A result's JSON without its path, and without the advice and wording that any release may improve."""
    if isinstance(value, dict):
        return {key: lasting(inner) for key, inner in value.items() if key not in PASSING}
    return [lasting(inner) for inner in value] if isinstance(value, list) else value


def record(result):
    history = {name: series.tolist() for name, series in result.history.items()}
    return {"measured_at": result.measured_at.tolist(), "history": history, "json": lasting(result.to_json())}


def kernel_record(path):
    kernel, rng = run_path(path), np.random.default_rng(1)
    shape = (kernel["PIECES"], 2, 3, 3)
    pieces, _ = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))
    pieces /= np.linalg.det(pieces)[..., None, None] ** (1 / 3)
    values = {name: 1.5 + 0.25 * i for i, name in enumerate(kernel["PARAMETERS"])}
    factors = np.array(kernel["factors"](pieces if len(pieces) > 1 else pieces[0], seed=9, **values))
    entry = {"values": values, "pieces": pieces, "factors": factors}
    if kernel["SPLIT"]:
        work = np.zeros((kernel["REMAINDER_WORK"], 3, 3), complex)
        entry["remainder"] = kernel["remainder"](*pieces[0], work, kernel["coefficients"](3, **values))
    return entry | {key: entry[key].view(float).ravel().tolist() for key in ("pieces", "factors")}


def main():
    schemes = [each for options in DERIVATIONS for each in hsgen.derive(**options, out="kernels").schemes]
    for name, options in RUNS.items():
        hsgen.run(**options, out=name, observe=observe(name))
    # As a kill before the end of thermalisation would leave it.
    max(Path("thermalising").glob("checkpoint-*")).unlink()
    hsgen.scan(**SCAN, out="scan")
    Path("scan/scan.svg").unlink()

    chains = [*RUNS, *sorted(folder.as_posix() for folder in Path("scan").glob("point*"))]
    expected = {name: {"stored": record(hsgen.load(name))} for name in chains}
    expected["scan"] = {"stored": lasting(hsgen.load("scan").to_json())}
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(".", Path(scratch) / "copy")
        for name in RUNS:
            hsgen.resume(copy / name, MORE, threads=1, observe=observe(name))
        hsgen.resume_scan(copy / "scan", MORE, processes=1)
        for name in chains:
            result = hsgen.load(copy / name)
            more = {
                key: series[result.measured_at > result.updates - MORE]
                for key, series in result.history.items()
            }
            expected[name]["continued"] = {
                "measured_at": result.measured_at.tolist(),
                "acceptance": result.acceptance,
                "more": {key: series.tolist() for key, series in more.items()},
                "scales": {key: scale.mean for key, scale in result.scales.items()},
            }
    expected["kernels"] = {each.name: kernel_record(str(each.kernel_file)) for each in schemes}
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in expected.items())
    Path("expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
