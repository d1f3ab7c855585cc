"""The time and the memory of analysing many long runs, against a tenth as many."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy.signal import lfilter
from timing import Result

import hsgen
from hsgen.workflow.io.directory import RunDirectory
from hsgen.workflow.io.history import History

MEASUREMENTS, RUNS = 10**5, 100
PLAQUETTES = 3
# The peak memory of this command alone, in kB.
MEASURED = (
    "import sys; from hsgen.cli import main; from pathlib import Path; import atexit;"
    "atexit.register(lambda: print(Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0]));"
    "main(sys.argv[1:])"
)


def _lengthen(folder: Path, random: np.random.Generator) -> None:
    """Gives the run a long, correlated history, with a Gaussian plaquette and a peak in every other row."""
    run = RunDirectory.open(folder)
    theory, progress = run.settings.theory, run.latest()[1]
    beta, names = theory.written.beta[0][1], progress.history.names
    noises = lfilter([0.6], [1, -0.8], random.standard_normal((len(names), MEASUREMENTS)))
    width = (0.1 / (PLAQUETTES * theory.volume)) ** 0.5
    plaquette = 0.7 + 0.1 * (beta - 3.5) + width * noises[0]
    rows = dict(zip(names, np.tanh((plaquette - 0.7) / width) + 0.9 * noises, strict=True))
    rows |= {"chi[F]": plaquette, "action": -PLAQUETTES * beta * plaquette}
    progress.history = History(names, np.transpose([np.arange(1, MEASUREMENTS + 1), *rows.values()]).copy())
    progress.updates = MEASUREMENTS
    run.write_checkpoint(MEASUREMENTS, progress, [np.zeros((theory.volume, 3, 2, 2), complex)], {})


def _scan(folder: Path, runs: int, lattices: list[str], reach: float) -> Path:
    vary = {"lattice": lattices, "F": np.linspace(3.5 - reach, 3.5 + reach, runs // len(lattices)).tolist()}
    options = {"thermalise": 0, "updates": 2, "check_start": False, "processes": 1, "progress": False}
    hsgen.scan(N=2, vary=vary, out=folder, **options)
    for number, run in enumerate(sorted(folder.glob("point*"))):
        _lengthen(run, np.random.default_rng(number))
    return folder


def _cost(*arguments: object) -> tuple[float, float]:
    """Seconds and GB."""
    began = perf_counter()
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return perf_counter() - began, int(printed.split()[-1]) * 1024 / 1e9


def analysis() -> Iterator[Result]:
    fit = ["extrapolate", "--of", "chi[F]", "--against", "1/F"]
    for what, lattices, reach, commands in (
        ("one lattice, close points", ["8x8x2"], 0.4, [["reweight"], fit]),
        ("one lattice, spread points", ["16x16x2"], None, [["reweight"]]),
        ("five lattices", [f"{L}x{L}x2" for L in (6, 8, 10, 12, 14)], 0.15, [["reweight"]]),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            # Spread points lie 0.8 widths of a histogram apart, however many they are.
            scans = [
                _scan(Path(scratch, str(n)), n, lattices, reach or 0.032 * n) for n in (RUNS, RUNS // 10)
            ]
            for command in commands:
                (seconds, memory), (short, small) = (_cost(*command, scan) for scan in scans)
                measured = f"{seconds:.0f} s and {memory:.2f} GB; a tenth {short:.1f} s and {small:.2f} GB"
                yield Result(
                    f"`{command[0]}` of {RUNS} / {RUNS // 10} runs, {what}", measured, seconds / short
                )
