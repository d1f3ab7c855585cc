"""What open boundaries, θ and a ladder on a defect cost, and what the ladder gains."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from elsewhere import here
from timing import Result, best_of, printed_numbers

import hsgen

FROZEN = {
    "SU(6), Wilson": {"N": 6, "lattice": "8^4", "beta": 25.05, "precision": "single"},
    "SU(3), DBW2": {"N": 3, "lattice": "8^4", "beta": 0.96, "action": "dbw2", "precision": "single"},
}


def open_boundaries() -> Iterator[Result]:
    actions = {
        "Wilson": {"beta": 6.0},
        "Iwasaki": {"beta": 2.6, "action": "iwasaki"},
        "F + (2)": {"beta": {"F": 5.0, "(2)": 1.0}},
    }
    for name, action in actions.items():
        for boundary in ("periodic", "open"):
            here("prepare", boundary, {"N": 3, "lattice": "8x8x8x16", "boundary": boundary, **action})
        best = best_of({x: partial(here, "best_time", x, "update", 3) for x in ("periodic", "open")}, 10)
        yield Result(
            f"SU(3) {name}: open / periodic", f"{1e3 * best['open']:.3g} ms", best["open"] / best["periodic"]
        )


def theta(command: str | None) -> Iterator[Result]:
    """A command that prints the ms of one heatbath sweep of SU(3) on 8⁴ with an imaginary θ."""
    if command:
        here(
            "prepare",
            "theta",
            {"N": 3, "lattice": "8x8x8x8", "beta": 6.0, "theta": 2.0},
            algorithm="heatbath",
            overrelax=0,
        )
        best = best_of(
            {
                "ours": lambda: 1e3 * here("best_time", "theta", "update", 3),
                "theirs": lambda: printed_numbers(command)[-1],
            },
            3,
        )
        yield Result(
            "θ update: other code / hsgen",
            f"{best['theirs']:.1f} / {best['ours']:.1f} ms",
            best["theirs"] / best["ours"],
        )


def _timed(**options: Any) -> tuple[hsgen.RunResult, float]:
    """With the seconds of its updates after thermalisation."""
    run = hsgen.run(**options, threads=1, check_start=False)
    return run, run.seconds_per_update * run.updates


def round_trips(command: str | None) -> Iterator[Result]:
    """A command that takes the strengths of the rungs, and prints its round trips and their seconds.

    It is to temper SU(4) on 6⁴ at β = 11.1, on a defect of side 2.
    """
    if command:
        run, seconds = _timed(N=4, lattice="6^4", beta=11.1, temper="defect=2", updates=1500)
        ours = run.tempering["round_trips"]
        theirs, their_seconds = printed_numbers(command, *run.tempering["strengths"])
        detail = f"{ours} in {seconds:.0f} s and {theirs:.0f} in {their_seconds:.0f} s"
        yield Result(
            "round trips per second: hsgen / other code", detail, ours / seconds * their_seconds / theirs
        )


def frozen_charge(seconds: float) -> Iterator[Result]:
    """Each chain gets about so many seconds of updates. Both are measured equally often in time."""
    for name, theory in FROZEN.items():
        rates, details = [], []
        for sampler in ({"temper": "defect"}, {}):
            chain = hsgen.Chain(**theory, **sampler, thermalise=60, threads=1)
            chain.update(3)
            start = time.process_time()
            chain.update(3)
            each = (time.process_time() - start) / 3
            spacing = max(1, round(1.0 / each))
            run, spent = _timed(
                **theory, **sampler, cooling=12, updates=round(seconds / each), measure_every=spacing
            )
            topology = run.topology
            rates.append(max(topology["changes"], 1) / spent)
            details.append(
                f"{topology['changes']} changes in {spent:.0f} s, "
                f"plaquette {run.observables['chi[F]']}, ⟨Q²⟩ {topology['q2']}"
            )
            if q2 := topology["q2"]:
                details[-1] += f" with τ_int {q2.tau_int * run.seconds_per_update:.3g} s"
        yield Result(
            f"{name}: changes of Q per second, ladder / plain", "; ".join(details), rates[0] / rates[1]
        )
