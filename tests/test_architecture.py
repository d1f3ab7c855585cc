"""Imports point one way, as docs/architecture.md lists the packages."""

import ast
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
SYMBOLIC = {"algebra", "model", "scheme", "codegen", "catalogue", "search"}


def import_graph(sources):
    """Which module imports which, wherever the import stands. `hsgen` itself only re-exports."""
    graph = nx.DiGraph()
    for module, source in sources.items():
        for node in ast.walk(ast.parse(source)):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
                names = [name if name in sources else node.module for name in names]
            graph.add_edges_from((module, name) for name in names if name in sources and module != "hsgen")
    return graph


@pytest.fixture(scope="module")
def sources():
    paths = (ROOT / "hsgen").rglob("*.py")
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path.read_text(
            "utf-8"
        )
        for path in paths
    }


@pytest.fixture(scope="module")
def graph(sources):
    return import_graph(sources)


def circles(graph):
    return [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1]


def test_packages_import_only_those_listed_before_them(graph):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    order = re.findall(
        r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", page.split("\n## ")[0], re.MULTILINE))
    )
    edges = [(a, b) for a, b in graph.edges if a != "hsgen.__main__" and b != "hsgen"]
    packages = {edge: tuple(name.split(".")[1] for name in edge) for edge in edges}
    assert ("search", "scheme") in packages.values()
    assert [edge for edge, (user, used) in packages.items() if order.index(used) > order.index(user)] == []
    assert {used for user, used in packages.values() if user == "runtime"} & SYMBOLIC == set()


def test_no_modules_import_each_other(graph):
    assert circles(graph) == []


def test_no_two_public_classes_share_a_name(sources):
    names = Counter(re.findall(r"^class ([A-Z]\w*)", "\n".join(sources.values()), re.MULTILINE))
    assert "Theory" in names and [name for name, count in names.items() if count > 1] == []


def test_a_circle_through_a_function_is_found():
    modules = {
        "hsgen.a": "from hsgen import b",
        "hsgen.b": "def f():\n    from hsgen.a import x",
        "hsgen": "",
    }
    assert circles(import_graph(modules)) == [["hsgen.a", "hsgen.b"]]


def test_only_the_command_line_uses_the_public_names(sources):
    """They are imported on first use, which would hide a circle."""
    for module, source in sources.items():
        if not module.startswith("hsgen.cli"):
            uses = re.findall(
                r"^\s*(import hsgen$|from hsgen import (?!__version__$).*)", source, re.MULTILINE
            )
            assert uses == [], module
