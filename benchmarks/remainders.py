"""What the test of a remainder adds to an update, on the paper's five SU(4) and SU(5) rows."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

from cases import CASES
from elsewhere import Elsewhere, here
from timing import WILSON_COUPLINGS, Result, best_of

ROUNDS, REPEATS = 60, 3


def remainders(release: str | None) -> Iterator[Result]:
    with Elsewhere(release) if release else nullcontext() as there:
        for name, case in CASES.items():
            if case.group != "paper":
                continue
            wilson = case.theory | {"beta": {"F": WILSON_COUPLINGS[case.theory["N"]]}}
            rivals = {"split": (here, case.theory), "Wilson": (here, wilson)}
            if there:
                rivals["release"] = there, case.theory
            for rival, (call, theory) in rivals.items():
                call("prepare", rival, theory, updates=40, overrelax=0)
            timers = {x: partial(call, "best_time", x, "update", REPEATS) for x, (call, _) in rivals.items()}
            best = best_of(timers, ROUNDS)
            detail = f"{1e3 * best['split']:.3g} ms"
            yield Result(f"{name}: update / Wilson update", detail, best["split"] / best["Wilson"])
            if there:
                yield Result(f"{name}: release / this", detail, best["release"] / best["split"])
