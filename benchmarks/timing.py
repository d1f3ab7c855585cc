"""What the benchmarks share: chains, interleaved timing, and the rows that they report."""

import shlex
import subprocess
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hsgen.runtime.engine import Counter
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.settings.values import parse_theory

Key = TypeVar("Key", bound=Hashable)
WILSON_COUPLINGS = {2: 2.4, 3: 6.0, 4: 10.9, 5: 17.45, 8: 44.85}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}


@dataclass(frozen=True)
class Result:
    """A ratio of two things timed in turn."""

    what: str
    detail: str
    ratio: float

    def __str__(self) -> str:
        return f"| {self.what} | {self.detail} | {self.ratio:.3g} |"


def warm_chain(
    N: int,
    lattice: str,
    beta: Mapping[str, float],
    alpha: list[float] | None = None,
    *,
    twist: int | None = None,
    start: str = "cold",
    updates: int = 20,
    threads: int = 1,
    world: World = SINGLE,
    **sampler: Any,
) -> MarkovChain:
    theory = parse_theory(N, lattice, beta, alpha, None, twist, None)
    chain = MarkovChain(
        theory, make_plan(theory, SamplerChoices(**sampler), world), threads=threads, world=world
    )
    chain.start(start)
    for _ in range(updates):
        chain.update(tune=True)
    return chain


def sweep(chain: MarkovChain, mode: int) -> Callable[[], None]:
    """One sweep of the links, with new random numbers each time."""

    def task() -> None:
        chain.done += 1
        chain.updates.sweep(mode, Counter(1, chain.done))

    return task


def links(chain: MarkovChain) -> int:
    return chain.theory.volume * chain.theory.dimension


def seconds(task: Callable[[], object]) -> float:
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def best_times(tasks: Mapping[Key, Callable[[], object]], rounds: int, repeats: int = 3) -> dict[Key, float]:
    """Each task's best pass. Tasks take turns, so that a slow spell of the machine hits them all."""
    passes = [
        {key: min(seconds(task) for _ in range(repeats)) for key, task in tasks.items()}
        for _ in range(rounds)
    ]
    return {key: min(each[key] for each in passes) for key in tasks}


def best_of(tasks: Mapping[Key, Callable[[], Any]], rounds: int) -> dict[Key, Any]:
    """The same for tasks that time themselves, and return a time or several."""
    passes = [{key: task() for key, task in tasks.items()} for _ in range(rounds)]
    return {key: np.min([each[key] for each in passes], axis=0) for key in tasks}


def printed_numbers(command: str, *arguments: object) -> list[float]:
    """The last line that another code prints."""
    words = [*shlex.split(command), *map(str, arguments)]
    printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    return [float(word) for word in printed.splitlines()[-1].split()]
