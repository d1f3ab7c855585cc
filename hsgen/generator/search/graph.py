"""The dependency graph of a derivation: terms call for auxiliaries, which leave further terms."""

from collections.abc import Iterable
from typing import NamedTuple

import networkx

from hsgen.generator.algebra.words import Space, TraceTerm
from hsgen.generator.scheme.ledger import Entry, ledger
from hsgen.generator.scheme.scheme import Scheme


class Cancelled(NamedTuple):
    """A term that a step has removed. The same term may open again later, as a new node."""

    term: TraceTerm
    step: str


def starting_graph(terms: Iterable[TraceTerm]) -> networkx.DiGraph:
    graph = networkx.DiGraph()
    graph.add_nodes_from(terms)
    return graph


def with_step(
    graph: networkx.DiGraph, step: str, cancels: Iterable[TraceTerm], leaves: Iterable[TraceTerm]
) -> networkx.DiGraph:
    """A copy in which the cancelled terms lead to the step, and the step to the terms that it leaves."""
    closed = {term: Cancelled(term, step) for term in cancels}
    graph = networkx.relabel_nodes(graph, closed)
    graph.add_node(step)
    graph.add_edges_from((node, step) for node in closed.values())
    graph.add_edges_from((step, term) for term in leaves)
    return graph


def open_terms(graph: networkx.DiGraph) -> list[TraceTerm]:
    return [node for node in graph if isinstance(node, TraceTerm)]


def depth(graph: networkx.DiGraph) -> int:
    """The most steps on any path. Each one passes its noise on to the next, so shallow graphs mix better."""
    return (networkx.dag_longest_path_length(graph) + 1) // 2


def scheme_graph(scheme: Scheme) -> networkx.DiGraph:
    """The graph of any proved scheme. The parts of one quadratic form count as one step.

    In a loop of several pieces, the terms that are linear in U all go to the first cut, and are left out.
    """
    steps: list[list[Entry]] = []
    for entry in ledger(scheme).entries:
        if steps and _are_parts(steps[-1][-1], entry):
            steps[-1].append(entry)
        else:
            steps.append([entry])
    graph = starting_graph(term for term in ledger(scheme).opening.terms if term.degree > 1)
    for step in steps:
        before = open_terms(graph)
        left = dict.fromkeys(term for entry in step for term in entry.leaves.terms if term.degree > 1)
        gone = {term for entry in step for term in entry.cancels.terms}
        name = ", ".join(entry.auxiliary.name for entry in step)
        graph = with_step(graph, name, (x for x in before if x in gone), (x for x in left if x not in gone))
    return graph


def _are_parts(first: Entry, second: Entry) -> bool:
    a, b = first.auxiliary, second.auxiliary
    is_part = Space.MATRIX not in (a.space, b.space) and a.shift.degree == b.shift.degree
    return is_part and (not b.space.is_matrix or (a.space.is_matrix and a.space.is_hermitian))
