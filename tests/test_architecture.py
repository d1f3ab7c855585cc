"""Imports point one way, as docs/architecture.md lists the packages."""

import ast
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent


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
    order, folder = [], ""
    for top, inner in re.findall(r"^\| (?:`([\w./]+)` )?\| (?:`(\w+)` )?\|", page.split("\n## ")[0], re.M):
        folder = top.removesuffix("/").removesuffix(".py") or folder
        order.append(f"hsgen.{folder}.{inner}".rstrip("."))

    def package(module):
        return next(name for name in order if f"{module}.".startswith(f"{name}."))

    edges = [(a, b) for a, b in graph.edges if a != "hsgen.__main__" and b != "hsgen"]
    packages = {edge: tuple(map(package, edge)) for edge in edges}
    assert ("hsgen.generator.search", "hsgen.generator.scheme") in packages.values()
    assert [edge for edge, (user, used) in packages.items() if order.index(used) > order.index(user)] == []


def test_of_the_generator_the_runtime_knows_only_the_groups(graph):
    runtime = [module for module in graph if module.startswith("hsgen.runtime")]
    used = {name for module in runtime for name in graph[module] if name.startswith("hsgen.generator")}
    assert "hsgen.generator.groups.group" in used
    # The key of compiled kernels covers this package, and no other of the generator.
    reached = used.union(*(nx.descendants(graph, name) for name in used))
    beyond = {name for name in reached if not name.startswith("hsgen.generator.groups")}
    assert beyond == {"hsgen.errors"}


def test_the_tests_mirror_at_most_ten_folders():
    folders = {path.parent.relative_to(ROOT / "hsgen") for path in (ROOT / "hsgen").glob("*/__init__.py")}
    assert len(folders) <= 10
    tested = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").glob("*/**/test_*.py")}
    unmirrored = {str(folder) for folder in tested if not (ROOT / "hsgen" / folder).is_dir()}
    assert unmirrored == {"calibration", "compatibility", "plain"}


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
