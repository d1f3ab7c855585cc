"""U(N), SO(N), Sp(N) and G2, against their definitions and Weyl's formula."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import orth

from hsgen import InputError
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.family import SO
from hsgen.generator.groups.matrices import algebra_part, distance_from, smallest_group
from hsgen.generator.groups.names import parse_family, with_diagrams
from hsgen.generator.groups.projection import nearest, orthonormalised
from hsgen.generator.groups.representation import Representation, parse_representation
from tests.helpers import groups
from tests.helpers.groups import group_named

NAMES = ["U(1)", "U(2)", "U(4)", *(f"SO({N})" for N in range(2, 9)), "Sp(2)", "Sp(4)", "Sp(6)", "G2"]
DIAGRAMS = [rows for boxes in range(9) for rows in partitions(boxes)]
QUATERNIONS = 1j * np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@settings(max_examples=300)
@given(st.sampled_from(NAMES), st.data())
def test_characters_are_weyls(name, data):
    group, rank = group_named(name), groups.rank(name)
    rows = data.draw(st.sampled_from([x for x in DIAGRAMS if len(x) <= rank]))
    fitting = [x for x in DIAGRAMS if len(x) + len(rows) <= rank and sum(x + rows) <= 8]
    anti_rows = data.draw(st.sampled_from(fitting)) if name[0] == "U" else ()
    assume(rows or anti_rows)
    angles = np.random.default_rng(sum(rows)).uniform(-3, 3, (4, rank))
    eigenvalues, found = groups.eigenvalues(name, angles), 0
    for powers, value in group.character(Representation(rows, anti_rows)).items():
        found += float(value) * np.prod([(eigenvalues**n).sum(-1) for n in powers], axis=0)
    np.testing.assert_allclose(found, groups.weyl_character(name, rows, angles, anti_rows), atol=1e-6)


@pytest.mark.parametrize("name", [x for x in NAMES if x not in ("U(1)", "SO(2)")])
def test_the_adjoint_is_the_algebra(name):
    group, size = group_named(name), len(groups.algebra(name))
    assert group.dimension == size == group.dimension_of(parse_representation("A")) + (name[0] == "U")


def generators(group, subgroups):
    """As `subgroups.py` describes them."""
    N, half = group.N, group.N // 2
    for rows in subgroups:
        for unit in QUATERNIONS if rows in group.subgroups else [np.array([[1j]])]:
            matrix = np.zeros((N, N), complex)
            if not rows:
                matrix += 1j * np.eye(N)
            elif group.kind == "real":
                matrix[np.ix_(rows, rows)] = np.kron(unit.real, np.eye(2)) + np.kron(
                    unit.imag, [[0, -1], [1, 0]]
                )
            else:
                matrix[np.ix_(rows, rows)] = unit
            if group.kind == "quaternionic" and rows[1] != rows[0] + half:
                matrix += groups.omega(N) @ matrix.conj() @ groups.omega(N).T
            yield matrix


def generated_dimension(matrices):
    N, count = len(matrices[0]), 0
    while (basis := orth(np.array(matrices).reshape(-1, N * N).view(float).T, 1e-9).T.copy()).shape[
        0
    ] > count:
        count, matrices = len(basis), list(basis.view(complex).reshape(-1, N, N))
        matrices += [x @ y - y @ x for x, y in combinations(matrices, 2)]
    return count


@pytest.mark.parametrize("name", [*NAMES, "SO(9)", "SO(10)", "SO(11)", "Sp(8)"])
def test_the_subgroups_lie_in_the_group_and_generate_it(name):
    group = group_named(name)
    found = np.array(list(generators(group, group.subgroups + group.circles)))
    np.testing.assert_allclose(groups.in_algebra(name, found), found, atol=1e-12)
    assert generated_dimension(found) == len(groups.algebra(name))


@pytest.mark.parametrize(("name", "count", "dimension"), [("SO(4)", 1, 3), ("U(4)", 6, 15), ("Sp(4)", 1, 3)])
def test_too_few_subgroups_are_noticed(name, count, dimension):
    group = group_named(name)
    assert (
        generated_dimension(list(generators(group, group.subgroups[:count]))) == dimension < group.dimension
    )


@pytest.mark.parametrize("name", NAMES)
def test_projections(name):
    group, rng = group_named(name), np.random.default_rng(0)
    elements = groups.random_elements(name, (50,))
    noise = rng.normal(size=elements.shape) + 1j * rng.normal(size=elements.shape)
    np.testing.assert_allclose(algebra_part(noise, group), groups.in_algebra(name, noise), atol=1e-12)
    assert distance_from(group, elements) < 1e-12 < 0.1 < distance_from(group, elements + noise)
    assert groups.distance(name, orthonormalised(group, noise)) < 1e-12
    for project in (nearest, orthonormalised):
        np.testing.assert_allclose(project(group, 2 * elements), elements, atol=1e-10)
    assert smallest_group(elements, 1e-9).dimension == group.dimension


@pytest.mark.parametrize("name", NAMES)
def test_the_centre(name):
    group = group_named(name)
    inside = sum(
        groups.distance(name, np.exp(2j * np.pi * k / 6) * np.eye(group.N)) < 1e-12 for k in range(6)
    )
    assert inside == (group.centre_order or 6)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("sp4", "Sp(4)"),
        (" USp( 4 )", "Sp(4)"),
        ("so_5", "SO(5)"),
        ("G₂", "G2"),
        ("g(2)", "G2"),
        ("u1", "U(1)"),
    ],
)
def test_names_as_people_type_them(text, name):
    assert group_named(text).name == name


@pytest.mark.parametrize(
    ("text", "N", "cause"),
    [
        ("Sp(5)", None, "even"),
        ("Sp", 3, "even"),
        ("G2", 2, "7 in G2"),
        ("SO(5)", 6, "but N is 6"),
        ("SO(1)", None, "SO"),
        ("Spin(7)", None, "covers"),
        ("E8", None, "must be SU"),
    ],
)
def test_other_names_are_refused(text, N, cause):
    with pytest.raises(InputError, match=cause):
        parse_family(text, N)


@given(st.text("suSUoOpPgG0127N() _-²", max_size=8) | st.text(max_size=8))
def test_any_text_is_a_group_or_an_input_error(text):
    try:
        family, N = parse_family(text)
    except InputError:
        return
    assert parse_family(family.group_name(N)) == (family, N)


@pytest.mark.parametrize(
    ("N", "labels", "dimension"),
    [(3, "4", 5), (5, "0,2", 10), (6, "0,1,1", 15), (7, "0,0,2", 35), (8, "1,1", 160)],
)
def test_dynkin_labels_of_orthogonal_groups(N, labels, dimension):
    diagram = parse_representation(with_diagrams(f"dynkin:{labels}", SO, N))
    assert group_named(f"SO({N})").dimension_of(diagram) == dimension


@pytest.mark.parametrize(("N", "labels"), [(3, "1"), (5, "1,1"), (6, "0,0,1"), (10, "0,0,0,1,0")])
def test_spinors_are_refused(N, labels):
    with pytest.raises(InputError, match="spinor"):
        with_diagrams(f"dynkin:{labels}", SO, N)
