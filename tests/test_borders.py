"""No package reads the underscore names of another's objects."""

import ast
from collections import Counter
from pathlib import Path

import pytest

import propp

PACKAGES = sorted(path.parent for path in Path(propp.__file__).parent.glob("*/__init__.py"))
PUBLIC_IN_PYTHON = {"_exit", "_replace", "_asdict"}


def foreign_names(sources):
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    used = {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            (own if ast.unparse(node.value) in ("self", "cls") else used).add(node.attr)
    return {name for name in used - own - PUBLIC_IN_PYTHON if name.startswith("_") and not name.endswith("_")}


@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: path.name)
def test_a_package_keeps_to_its_own_names(package):
    assert not foreign_names(path.read_text() for path in package.rglob("*.py"))


def test_a_trespass_is_seen():
    assert foreign_names(["def f(self, value): return self._mine, value._shown"]) == {"_shown"}


def test_no_folder_has_more_than_fourteen_modules():
    root = Path(propp.__file__).parent
    sources = [*root.rglob("*.py"), *root.rglob("*.pyi"), *(root.parent / "src").rglob("*.*")]
    assert max(Counter(path.parent for path in sources).values()) <= 14


def test_no_two_public_classes_share_a_name():
    trees = (ast.parse(path.read_text()) for path in Path(propp.__file__).parent.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
