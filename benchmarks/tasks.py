"""Timed work that runs under this hsgen and under any release. Arguments and results are JSON."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

import hsgen
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter


def first_of(*places: str) -> Any:
    """What has moved between releases, from the first of these places that has it."""
    for place in places[:-1]:
        with suppress(ImportError, AttributeError):
            return resolve_name(f"hsgen.{place}")
    return resolve_name(f"hsgen.{places[-1]}")


parse_theory = first_of("workflow.settings.values:parse_theory", "settings.values:parse_theory")
make_plan = first_of(
    "simulator.planning.plan:make_plan", "planning.plan:make_plan", "simulation.plan:make_plan"
)
MarkovChain = first_of(
    "simulator.sampling.chain:MarkovChain", "sampling.chain:MarkovChain", "simulation.chain:Chain"
)
Observer = first_of(
    "simulator.measuring.observer:Observer", "measuring.observer:Observer", "simulation.observables:Observer"
)
SamplerChoices = first_of(
    "simulator.planning.choices:SamplerChoices", "model.sampler:SamplerChoices", "model.sampler:Sampler"
)
CHAINS: dict[str, Any] = {}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def prepare(name: str, theory: dict[str, Any], start: str = "cold", updates: int = 20, **sampler: Any) -> int:
    """Keeps a thermalised chain under this name, and returns its number of links."""
    model = parse_theory(**theory)
    chain = CHAINS[name] = MarkovChain(model, make_plan(model, SamplerChoices(**sampler)))
    chain.start(start)
    for _ in range(updates):
        chain.update(tune=True)
    return model.volume * model.dimension


def continue_from(name: str, other: str, updates: int) -> None:
    """Takes another chain's field, and tunes on it."""
    CHAINS[name].field.revert(CHAINS[other].field.snapshot())
    for _ in range(updates):
        CHAINS[name].update(tune=True)


def forget(name: str) -> None:
    del CHAINS[name]


def best_time(name: str, what: str, repeats: int) -> float:
    """Of an "update", or of one sweep such as "heatbath" or "overrelax"."""
    chain = CHAINS[name]

    def sweep() -> None:
        chain.done += 1
        chain.updates.sweep(getattr(modes, what.upper()), Counter(1, chain.done))

    return min(cpu_seconds(chain.update if what == "update" else sweep) for _ in range(repeats))


def history(name: str, observable: str, seconds: float) -> list[list[float]]:
    """The time of each update and the value after it, until the updates have taken so long."""
    chain, rows, spent = CHAINS[name], [], 0.0
    observer = Observer(chain.field)
    while spent < seconds:
        rows.append([cpu_seconds(chain.update), observer.measure()[observable]])
        spent += rows[-1][0]
    return rows


def measure(path: str, **options: Any) -> dict[str, Any]:
    """The time of `hsgen.measure`, and what it finds."""
    results = []
    seconds = cpu_seconds(lambda: results.append(hsgen.measure(path, **options).to_json()))
    return {"seconds": seconds, "result": results[0]}


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        task, arguments, keywords = json.loads(line)
        print(json.dumps(globals()[task](*arguments, **keywords)), file=answers, flush=True)
