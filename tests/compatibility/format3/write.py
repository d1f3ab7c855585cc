"""Wrote this folder, with hsgen at commit fad998d. Its files stand for what users have: never renew them.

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
SHORT = {"start": "hot", "seed": 7, "threads": 1, "thermalise": 30, "updates": 8, "check_start": False}
SU2 = SHORT | {"N": 2, "lattice": "4x2x2", "beta": 3.0}
HOPPING = "link: tr(Phi*U*Phi'*dag(U))"
ADJOINT = SU2 | {"scalar": {"Phi": "adjoint"}, "term": [HOPPING, "site: -3*tr(Phi^2) - 0.2*tr(Phi^2)^2"]}
HIGGS = SU2 | {
    "scalar": {"H": "fundamental"},
    "term": ["link: 0.8*tr(dag(H)*U*H')", "site: -tr(dag(H)*H) - 0.5*tr(dag(H)*H)^2"],
}
TWO_FIELDS = [
    "link: 0.6*tr(Phi*U*Phi'*dag(U)) + 0.5*tr(dag(H)*U*H') + 0.2*tr(dag(H)*Phi*U*H')",
    "link: 0.1*tr(H*dag(H)*U*Phi'*dag(U)) + 0.05*tr(dag(H)*U*H')^2",
    "site: -3*tr(Phi^2) - tr(Phi^2)^2 + 0.1*tr(Phi^3) - 2*tr(dag(H)*H) - tr(dag(H)*H)^2",
]
MIXED = SU2 | {"beta": {"F": 2.0, "A": 0.8}}
RUNS = {
    "adjoint": ADJOINT | {"observe": ["phi2=site: tr(Phi^2)"], "save_every": 8},
    "fundamental": HIGGS | {"check_start": True},
    "two-fields": SU2
    | {"N": 3, "lattice": "2x2", "scalar": {"Phi": "adjoint", "H": "fundamental:2"}, "term": TWO_FIELDS},
    "link-twice": ADJOINT
    | {
        "lattice": "2x1x1",
        "twist_tensor": [1, 0, 1],
        "term": [*ADJOINT["term"], "plaquette: 0.3*tr(Phi^2*U)", "yy: 0.2*tr(Phi*U*Phi'*dag(U))"],
    },
    "metropolis": ADJOINT | {"algorithm": "metropolis"},
    "open": ADJOINT | {"lattice": "2x2x4", "boundary": "open"},
    "from-file": ADJOINT | {"start": "adjoint/configurations/000000008.nersc", "thermalise": 0},
    "from-arrays": ADJOINT,
    "defect": MIXED | {"lattice": "4x4", "temper": "defect", "rungs": 3, "thermalise": 60},
    "defect-scalar": ADJOINT | {"lattice": "4x2", "temper": "defect", "rungs": 2, "thermalise": 60},
    "action": MIXED | {"lattice": "2x2", "temper": "action", "rungs": 3, "thermalise": 60},
    "range": MIXED | {"lattice": "2x2x2", "temper": "F=1.8:2.2", "thermalise": 200},
    "spectrum": ADJOINT
    | {"lattice": "2x2x4", "spectrum": True, "correlate": {"hop": HOPPING, "adjoint": "plaquette: chi[A]"}},
}
# Stopped while its sampler is being tuned.
THERMALISING = ADJOINT | {"thermalise": 44, "updates": 0, "checkpoint_every": 15}
LETTERED = {"scalar": {"Phi": "adjoint"}, "term": HOPPING}
LETTERED_SPLIT = LETTERED | {"term": f"{HOPPING} + 0.3*tr(Phi*U*Phi'*dag(U))^2", "N": 3}
GENERAL = {"hopping": LETTERED, "hopping_split": LETTERED_SPLIT}
TAKEN_AWAY = {"N": 3, "beta": {"F": 4.0, "(2)": 1.5}, "lattice": "4x4"}


def series(columns, rows=slice(None)):
    return {name: values[rows].tolist() for name, values in columns.items()}


def record(result):
    """With the working columns, which hold a spectrum's slices and the travels of replicas."""
    return {
        "measured_at": result.measured_at.tolist(),
        "observables": list(result.observables),
        "columns": series(result.columns),
        "input": {key: value for key, value in result.to_json()["input"].items() if key != "out"},
        "acceptance": result.acceptance,
    }


def arguments():
    """Two links, and for each two traceless Hermitian letters."""
    rng = np.random.default_rng(1)
    links, *letters = rng.normal(size=(3, 2, 3, 3)) + 1j * rng.normal(size=(3, 2, 3, 3))
    links = np.linalg.qr(links)[0]
    letters = [x + x.conj().mT for x in letters]
    letters = [x - np.einsum("pii,jk->pjk", x, np.eye(3)) / 3 for x in letters]
    return np.array([links / np.linalg.det(links)[:, None, None] ** (1 / 3), *letters])


def floats(array):
    return np.ascontiguousarray(array, complex).view(float).ravel().tolist()


def general_record(path):
    kernel, given = run_path(path), arguments()
    values = {name: 1.5 + 0.25 * i for i, name in enumerate(kernel["PARAMETERS"])}
    entry = {"values": values, "factors": floats(kernel["factors"](list(given), seed=9, **values))}
    if kernel["SPLIT"]:
        work = np.zeros((kernel["REMAINDER_WORK"], 3, 3), complex)
        numbers = kernel["coefficients"](3, **values)
        entry["remainder"] = kernel["remainder"](given[0, 0], given[0, 1], given[1:, 0], work, numbers)
    return entry


def kernels():
    for name, options in GENERAL.items():
        hsgen.derive(**options, name=name, out="kernels")
    hsgen.derive(**TAKEN_AWAY, language="numba", name="mixed", out="kernels")
    hsgen.derive(**TAKEN_AWAY, language="c", name="mixed", out="kernels")
    kernel = run_path("kernels/mixed.py")
    gaussians = np.random.default_rng(2).normal(size=(2, kernel["GAUSSIANS"]))
    factors = kernel["factors"](arguments()[0], gaussians=gaussians)
    return {
        "arguments": floats(arguments()),
        **{name: general_record(f"kernels/{name}.py") for name in GENERAL},
        "mixed": {"gaussians": gaussians.tolist(), "factors": floats(factors)},
    }


def main():
    expected = {"kernels": kernels()}
    chain = hsgen.Chain(**ADJOINT)
    for name, options in RUNS.items():
        arrays = {"start": {"U": chain.links, **chain.scalars}} if name == "from-arrays" else {}
        hsgen.run(**options | arrays, out=name)
    hsgen.run(**THERMALISING, out="thermalising")
    # As a kill before the end of thermalisation would leave it.
    max(Path("thermalising").glob("checkpoint-*")).unlink()
    # To keep the folder small.
    for name in RUNS:
        min(Path(name).glob("checkpoint-*")).unlink()

    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(".", Path(scratch) / "copy")
        for name in RUNS:
            result = hsgen.resume(copy / name, MORE, threads=1)
            continued = {"more": series(result.columns, slice(-MORE, None)), "acceptance": result.acceptance}
            expected[name] = {"stored": record(hsgen.load(name)), "continued": continued}
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in expected.items())
    Path("expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
