"""The dependency graph of a derivation: terms call for auxiliaries, which leave further terms."""

from collections.abc import Iterable
from typing import NamedTuple

import networkx

from hsgen.algebra.words import Term


class Cancelled(NamedTuple):
    """A term that a step has removed. The same term may open again later, as a new node."""

    term: Term
    step: str


def starting_graph(terms: Iterable[Term]) -> networkx.DiGraph:
    graph = networkx.DiGraph()
    graph.add_nodes_from(terms)
    return graph


def with_step(
    graph: networkx.DiGraph, step: str, cancels: Iterable[Term], leaves: Iterable[Term]
) -> networkx.DiGraph:
    """A copy in which the cancelled terms lead to the step, and the step to the terms that it leaves."""
    closed = {term: Cancelled(term, step) for term in cancels}
    graph = networkx.relabel_nodes(graph, closed)
    graph.add_node(step)
    graph.add_edges_from((node, step) for node in closed.values())
    graph.add_edges_from((step, term) for term in leaves)
    return graph


def open_terms(graph: networkx.DiGraph) -> list[Term]:
    return [node for node in graph if isinstance(node, Term)]


def depth(graph: networkx.DiGraph) -> int:
    """The most steps on any path. Each one passes its noise on to the next, so shallow graphs mix better."""
    return (networkx.dag_longest_path_length(graph) + 1) // 2
