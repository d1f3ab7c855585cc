"""The paper's rows, and how far a result lies from them."""

import tomllib
from dataclasses import dataclass
from math import hypot
from pathlib import Path


@dataclass(frozen=True)
class PaperRow:
    name: str
    N: int
    lattice: str
    beta: dict[str, float]
    paper: dict[str, list[float]]
    goal: float
    alpha: list[float] | None = None
    start: str = "cold"

    def pull(self, observable: str, our_mean: float, our_error: float) -> float:
        mean, error = self.paper[observable]
        return (our_mean - mean) / hypot(our_error, error)


def paper_rows() -> dict[str, PaperRow]:
    table = tomllib.loads(Path(__file__).with_name("rows.toml").read_text(encoding="utf-8"))
    return {name: PaperRow(name, **row) for name, row in table.items() if name != "format"}
