"""Compares the default sampler with the best candidate on drawn theories, and fits the cost model to them.

python benchmarks/defaults.py time --seed 1 first.jsonl    times every candidate; it resumes
python benchmarks/defaults.py fit first.jsonl              prints the constants of hsgen/planning/cost.py
python benchmarks/defaults.py report second.jsonl          the default's cost over the best candidate's
"""

import argparse
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
from candidates import time_candidates
from drawn_theories import draw_theory
from scipy.optimize import least_squares

from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning import cost
from hsgen.simulator.planning.free_field import free_field_tau
from hsgen.simulator.planning.stored_plan import LoopPlan, Plan
from hsgen.workflow.settings.values import parse_theory

Record = dict[str, Any]
# A sampler that costs more than so many times the best decides nothing, and its τ_int is poorly known.
RELEVANT = 4.0
# The data hold few stiff schemes, so the constants of τ_int are kept within what their meaning allows.
BOUNDS = {
    "overheat_relaxation": (1.0, 1.85),
    "variance_of_a_change": (0.8, 3.0),
    "rejecting_share": (0.3, 1.0),
    "share_power": (0.8, 2.0),
}

CONSTANTS = list(vars(cost.FITTED))
WORK_CONSTANTS, MIXING_CONSTANTS = CONSTANTS[:10], CONSTANTS[10:]


def plans_of(record: Record) -> tuple[Theory, list[Plan]]:
    loops = list(map(LoopPlan.from_json, record["schemes"]))
    plans = [
        Plan("overheat", x["overrelax"], x["redraw"], "subgroup", tuple(loops[k] for k in x["schemes"]))
        for x in record["samplers"]
    ]
    return parse_theory(**record["theory"]), plans


def measured(record: Record, key: str) -> np.ndarray:
    return np.array([sampler[key] for sampler in record["samplers"]])


def costs_of(record: Record) -> np.ndarray:
    return measured(record, "seconds") * measured(record, "tau")


def best_cost(record: Record) -> float:
    """Of the sampler that is best even one error higher, since the least of many noisy costs is too low."""
    return float(costs_of(record)[(costs_of(record) * (1 + measured(record, "error"))).argmin()])


def fit(records: list[Record]) -> None:
    """Only ratios within one theory count. Times fix the constants of work, and τ_int the others."""
    cases = [(record, *plans_of(record)) for record in records]
    for names, predict, key in (
        (WORK_CONSTANTS, cost.update_work, "seconds"),
        (MIXING_CONSTANTS, cost.predicted_tau, "tau"),
    ):

        def misses(
            logs: np.ndarray, names: Any = names, predict: Any = predict, key: str = key
        ) -> np.ndarray:
            cost.FITTED = replace(cost.FITTED, **dict(zip(names, np.exp(logs).tolist(), strict=True)))
            free_field_tau.cache_clear()
            parts = []
            for record, theory, plans in cases:
                kept = np.flatnonzero(costs_of(record) < RELEVANT * best_cost(record))
                ratios = np.log([predict(theory, plans[k]) for k in kept] / measured(record, key)[kept])
                parts.append(ratios - ratios.mean())
            return np.concatenate(parts)

        start = np.log([getattr(cost.FITTED, name) for name in names])
        before = misses(start).std()
        bounds = np.log([BOUNDS.get(name, (0.1, 1e4)) for name in names]).T
        found = least_squares(
            misses, start, bounds=bounds, loss="soft_l1", f_scale=0.1, diff_step=1e-3, max_nfev=15
        )
        print(f"# {key}: the rms miss falls from {before:.3f} to {misses(found.x).std():.3f}")
        print("\n".join(f"{name}: float = {getattr(cost.FITTED, name):.3g}" for name in names))
    chosen = [np.argmin([cost.ranking_cost(theory, plan) for plan in plans]) for _, theory, plans in cases]
    report([record | {"default": k} for record, k in zip(records, chosen, strict=True)])


def report(records: list[Record]) -> None:
    ratios = np.array([max(costs_of(x)[x["default"]] / best_cost(x), 1.0) for x in records])
    print(f"{len(ratios)} theories: geometric mean {np.exp(np.log(ratios).mean()):.3f}; the worst are")
    for k in np.argsort(-ratios)[:5]:
        print(f"  {ratios[k]:.2f}  {records[k]['theory']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("task", choices=["time", "fit", "report"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=40)
    arguments = parser.parse_args()
    lines = arguments.file.read_text().splitlines() if arguments.file.exists() else []
    if arguments.task != "time":
        {"fit": fit, "report": report}[arguments.task](list(map(json.loads, lines)))
        return
    for number in range(len(lines), arguments.count):
        record = time_candidates(draw_theory(arguments.seed, number))
        with arguments.file.open("a") as file:
            print(json.dumps(record), file=file)


if __name__ == "__main__":
    main()
