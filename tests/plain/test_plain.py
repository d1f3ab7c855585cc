"""The plain simulator against an exact value, and the stored reference values against the plain simulator."""

import ast
from pathlib import Path

import numpy as np
import pytest

from tests.plain.paths import SHAPES, orientations
from tests.plain.references import CASES, pulls, simulation_of, table

ALLOWED_PULL = 4.5


def check(case, sweeps):
    """The chain must agree with the case. With every coupling a tenth weaker, it must not."""
    simulation = simulation_of(case)
    right = pulls(simulation.run(sweeps, sweeps // 10), case["expect"])
    simulation.items["weight"] *= 0.9
    wrong = pulls(simulation.run(sweeps // 4, sweeps // 20), case["expect"])
    right_pull, wrong_pull = (np.abs([row[0] for row in found.values()]).max() for found in (right, wrong))
    print(f"\n{table(case, right)}\n{sweeps} sweeps; worst pull with wrong couplings: {wrong_pull:.1f}")
    assert right_pull < ALLOWED_PULL < wrong_pull


@pytest.mark.slow
def test_the_exact_plaquette_of_an_open_strip():
    """In two dimensions with an open boundary, the plaquettes are independent SU(2) matrices."""
    angle = np.linspace(0, np.pi, 200)
    F, A = np.cos(angle), (4 * np.cos(angle) ** 2 - 1) / 3
    weight = np.sin(angle) ** 2 * np.exp(2 * F - A)
    expect = {"chi[F]": (np.average(F, weights=weight), 0), "chi[A]": (np.average(A, weights=weight), 0)}
    case = {"name": "strip", "N": 2, "lattice": "4x4", "beta": {"F": 2, "A": -1}, "boundary": "open"}
    check(case | {"expect": expect}, 8000)


def test_the_numbers_of_loops_at_a_site():
    assert [len(orientations(name, 4)) for name in SHAPES] == [6, 12, 48, 16]


def test_it_shares_no_code_with_hsgen():
    nodes = [
        node for path in Path(__file__).parent.glob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert "numba" in modules
    assert [name for name in modules if name.startswith(("hsgen", "tests.helpers"))] == []


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name):
    case = CASES[name]
    # The cost of a sweep grows about as the number of entries in the links.
    check(case, int(np.clip(5e6 / simulation_of(case).links.size, 1200, 15_000)))
