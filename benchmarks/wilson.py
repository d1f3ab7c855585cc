"""Sweeps of the Wilson action against HILA, release 0.1.0 and the machine's peak; and single precision."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from math import comb
from typing import Any

import numpy as np
from cases import CASES
from elsewhere import Elsewhere, here
from timing import AVX2, WILSON_COUPLINGS, Result, best_of, printed_numbers, seconds

SWEEPS = ("heatbath", "overrelax")
PEAK_SIZE = 2000


def _wilson(N: int, extent: int = 8) -> dict[str, Any]:
    return {"N": N, "lattice": "x".join([str(extent)] * 4), "beta": {"F": WILSON_COUPLINGS[N]}}


def _timer(
    call: Callable[..., Any], name: str, theory: dict[str, Any], kinds: tuple[str, ...], **options: Any
) -> Callable[[], list[float]]:
    """Gives ns per link for each kind of sweep."""
    links = call("prepare", name, theory, **options)
    repeats = max(1, min(10, 10**6 // (links * theory["N"])))
    return lambda: [1e9 * call("best_time", name, kind, repeats) / links for kind in kinds]


def _compared(what: str, kinds: tuple[str, ...], ours: Any, theirs: Any, rounds: int) -> Iterator[Result]:
    best = best_of({"ours": ours, "theirs": theirs}, rounds)
    for kind, new, old in zip(kinds, best["ours"], best["theirs"], strict=True):
        yield Result(f"{what}, {kind}", f"{old:.1f} / {new:.1f} ns per link", old / new)


def hila(command: str | None) -> Iterator[Result]:
    """A command that takes N, the extent and the precision, and prints ns per link for both sweeps last."""
    doubles = [(N, extent, "double") for extent in (8, 24) for N in (2, 3, 5, 8)]
    for N, extent, precision in [*doubles, (3, 8, "single")] if command else []:
        ours = _timer(here, "ours", _wilson(N, extent), SWEEPS, updates=160 // extent, precision=precision)
        theirs = partial(printed_numbers, command, N, extent, precision)
        what = f"SU({N}) {extent}⁴ in {precision}: HILA / hsgen"
        yield from _compared(what, SWEEPS, ours, theirs, 5 if extent == 8 else 2)
        here("forget", "ours")


def release(python: str | None) -> Iterator[Result]:
    theories = {f"SU({N})": _wilson(N) for N in WILSON_COUPLINGS}
    theories |= {name: CASES[name].theory for name in ("su5-21", "su5-3-reduced", "su25-5-twisted")}
    for processor, variables in {"native": {}, "AVX2": AVX2}.items() if python else []:
        with Elsewhere(sys.executable, **variables) as new, Elsewhere(python, **variables) as old:
            for name, theory in theories.items():
                kinds = (*SWEEPS, "update") if len(theory["beta"]) == 1 else ("update",)
                ours, theirs = (_timer(x, name, theory, kinds, algorithm="overheat") for x in (new, old))
                yield from _compared(f"{name}, {processor}: 0.1.0 / this", kinds, ours, theirs, 8)


def single() -> Iterator[Result]:
    theories = {f"SU({N})": (_wilson(N), "cold") for N in (2, 3, 5, 8)}
    theories["su5-21"] = CASES["su5-21"].theory | {"lattice": "8x8x8x8"}, "cold"
    twisted = {"N": 121, "lattice": "1x1x1x1", "beta": {"F": 0.72 * 121**2}, "twist": 3}
    theories["twisted SU(121)"] = twisted, "twist-eater"
    for name, (theory, start) in theories.items():
        timers = (
            _timer(here, x, theory, ("update",), start=start, precision=x) for x in ("single", "double")
        )
        yield from _compared(f"{name}: double / single", ("update",), *timers, 8)


def _operations(N: int) -> int:
    """In the overrelaxation of one link: six staples and the subgroups, without roots and quotients."""
    staple = {2: 32, 3: 168}.get(N, 8 * N**3)
    subgroups = 32 if N == 2 else 4 * N**2 + (24 * N + 16) * comb(N, 2)
    return 2 * (6 * staple + subgroups)


def peak() -> Iterator[Result]:
    """The peak is the rate of a large real matrix product. The heatbath's own arithmetic is not counted."""
    for precision, kind in (("double", np.float64), ("single", np.float32)):
        matrix = np.random.default_rng(0).random((PEAK_SIZE, PEAK_SIZE), kind)
        tasks: dict[int, Callable[[], Any]] = {0: partial(seconds, partial(np.matmul, matrix, matrix))}
        tasks |= {N: _timer(here, str(N), _wilson(N), SWEEPS, precision=precision) for N in (2, 3, 5, 8)}
        best = best_of(tasks, 5)
        fastest = 2e-9 * PEAK_SIZE**3 / best.pop(0)
        for N, times in best.items():
            for sweep, rate in zip(SWEEPS, _operations(N) / times, strict=True):
                detail = f"{rate:.0f} of {fastest:.0f} GFLOP/s"
                yield Result(f"SU({N}) {sweep} in {precision} / peak", detail, rate / fastest)
