"""Imports point one way, as docs/architecture.md lists the packages."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
SYMBOLIC = {"algebra", "model", "scheme", "codegen", "catalogue", "search"}


def imports():
    for path in (ROOT / "hsgen").rglob("*.py"):
        owner = path.relative_to(ROOT / "hsgen").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hsgen.") and owner[0] != "_":
                yield owner, node.module.split(".")[1]


def test_packages_import_only_those_listed_before_them():
    rows = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    order = re.findall(r"`(\w+)`", " ".join(rows))
    found = set(imports())
    assert ("search", "scheme") in found
    assert {(owner, used) for owner, used in found if order.index(used) > order.index(owner)} == set()
    assert {used for owner, used in found if owner == "runtime"} & SYMBOLIC == set()
