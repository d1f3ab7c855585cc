"""Runs the benchmarks and prints a Markdown table. The machine should be idle."""

import argparse
import os

# Before NumPy loads: BLAS is timed on one thread.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import barriers
import groups
import kernels
import masses
import potential
import scalars
import scaling
import wilson
from analysis import analysis
from cases import CASES
from checkpoints import checkpoints
from efficiency import efficiency
from flow import flow
from improved import improved
from precision import SLOW_CASES, precision
from remainders import remainders
from standalone import standalone


def main() -> None:
    parts = {
        "hila": lambda: wilson.hila(arguments.hila),
        "release": lambda: wilson.release(arguments.release),
        "single": wilson.single,
        "peak": wilson.peak,
        "groups": groups.sweeps,
        "group-peers": lambda: groups.peers(arguments.group_peer, arguments.group),
        "auxiliaries": kernels.auxiliaries,
        "remainders": lambda: remainders(arguments.release),
        "standalone": standalone,
        "shapes": kernels.shapes,
        "measuring": kernels.measuring,
        "large-n": kernels.large_n,
        "threads": scaling.threads,
        "ranks": scaling.ranks,
        "volume": scaling.volume,
        "memory": scaling.memory,
        "processors": scaling.processors,
        "start-up": lambda: scaling.start_up(arguments.release),
        "checkpoints": checkpoints,
        "efficiency": lambda: efficiency(arguments.seconds, arguments.case, arguments.release),
        "flow": lambda: flow(arguments.release),
        "improved": lambda: improved(arguments.peer),
        "open": barriers.open_boundaries,
        "theta": lambda: barriers.theta(arguments.theta),
        "round-trips": lambda: barriers.round_trips(arguments.ladder),
        "frozen": lambda: barriers.frozen_charge(20 * arguments.seconds),
        "su2higgs": lambda: scalars.su2higgs(arguments.su2higgs),
        "scalars": scalars.against_metropolis,
        "analysis": analysis,
        "precision": lambda: precision(2 * arguments.seconds, arguments.slow_case),
        "potential": potential.measurement,
        "r0": potential.sommer_scale,
        "spectrum": lambda: masses.spectrum(arguments.spectrum),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts), help="these parts alone")
    parser.add_argument(
        "--seconds",
        type=float,
        default=30,
        help="efficiency: for each row and sampler; frozen: a twentieth of a chain; precision: half a run",
    )
    cases = [*CASES, *{case.group: None for case in CASES.values()}]
    parser.add_argument("--case", nargs="+", choices=cases, default=[], help="efficiency: these alone")
    parser.add_argument(
        "--slow-case", nargs="+", choices=SLOW_CASES, default=[], help="precision: these alone"
    )
    parser.add_argument(
        "--group", nargs="+", choices=groups.COUPLINGS, default=["Sp(4)"], help="group-peers: these groups"
    )
    parser.add_argument("--peer", nargs="+", default=[], metavar="COMMAND", help=improved.__doc__)
    parser.add_argument("--hila", metavar="COMMAND", help=wilson.hila.__doc__)
    for flag, part in (
        ("--theta", barriers.theta),
        ("--ladder", barriers.round_trips),
        ("--su2higgs", scalars.su2higgs),
        ("--spectrum", masses.spectrum),
        ("--group-peer", groups.peers),
    ):
        parser.add_argument(flag, metavar="COMMAND", help=part.__doc__)
    parser.add_argument("--release", metavar="PYTHON", help="a Python that has hsgen 0.1.0, as the opponent")
    arguments = parser.parse_args()
    print("| what | measured | ratio |\n|---|---|---|")
    for part in arguments.only:
        for result in parts[part]():
            print(result, flush=True)


if __name__ == "__main__":
    main()
