"""Calls the public functions on two MPI ranks, and writes what each rank got into a folder."""

import json
import os
import sys
from pathlib import Path

import hsgen
from hsgen.workflow.jobs.launchers import launch_world, launched_rank
from tests.helpers.production import MIXED, plaquette, random_links


def refusal(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except (hsgen.HsgenError, ZeroDivisionError) as error:
        return str(error)


def main(folder):
    # The launcher must be recognised before anything else has started MPI.
    found = {"ranks": launch_world().size}
    from mpi4py import MPI

    rank, options = launched_rank(), MIXED | {"lattice": "4x4x8x8"}
    failing = {"mine": lambda links: 1 / 0}
    start = random_links((4, 4, 8, 8), 2, seed=rank)
    chain, stepped = hsgen.Chain(**options), []
    for _ in range(2):
        chain.update()
        stepped.append(plaquette(chain.links))
    found |= {
        "run": refusal(hsgen.run, **options | {"beta": [1.0, 3.0][rank]}),
        "start": refusal(hsgen.run, **options, start=start),
        "scan": refusal(hsgen.scan, **options, vary={"F": [1, 2 + rank]}, out=folder / "scan"),
        "resume": refusal(hsgen.resume, folder, rank),
        "resume_scan": refusal(hsgen.resume_scan, folder / str(rank)),
        "Chain": refusal(hsgen.Chain, **options, seed=rank),
        "update": refusal(chain.update, rank),
        "measure": refusal(hsgen.measure, start),
        "mixed": refusal([hsgen.run, hsgen.Chain][rank], **options),
        "failure": refusal(hsgen.run, **options, observe=failing),
        "scan failure": refusal(hsgen.scan, **options, replicas=1, out=folder / "failing", observe=failing),
        "stepped": sum(stepped) / 2,
        "observed": hsgen.run(**options, updates=2, observe={"mine": plaquette}).observables["mine"].mean,
    }
    apart = hsgen.run(**options, updates=2, seed=rank, communicator=MPI.COMM_SELF)
    found["apart"] = apart.observables["chi[F]"].mean
    (folder / str(rank)).mkdir()
    os.chdir(folder / str(rank))
    found["folders"] = refusal(hsgen.run, "run.toml")
    (folder / f"{rank}.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
