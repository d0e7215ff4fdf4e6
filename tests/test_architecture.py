"""What is public is documented, and what is private stays so. import-linter holds the layers: see pyproject.toml."""

import ast
import re
from pathlib import Path

import interface

import dsge

ROOT = Path(dsge.__file__).parent
OF_OTHER_LIBRARIES = {"_replace", "_asdict", "_fields", "_make", "_getframe"}


def test_everything_public_is_in_the_api_page():
    page = (Path(__file__).parent.parent / "docs" / "api.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", page))
    names = [name for name in interface.names() if not name.endswith("__")]
    assert [name for name in names if name.rpartition(".")[2] not in words] == []


def private_uses(tree):
    """Private names that a module takes from another: by import, or as a member that it does not itself define."""
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    for node in nodes:
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "cls", "super()"):
            own.add(node.attr)
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)} - own - OF_OTHER_LIBRARIES
    used |= {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    return sorted(name for name in used if re.match(r"_[a-zA-Z]", name))


def test_no_module_reaches_into_the_private_members_of_another():
    assert private_uses(ast.parse("from a import _b\nclass C:\n def _own(self, x): x._own(x._theirs)")) == [
        "_b",
        "_theirs",
    ]
    found = {path: private_uses(ast.parse(path.read_text(encoding="utf-8"))) for path in ROOT.rglob("*.py")}
    assert {str(path.relative_to(ROOT)): names for path, names in found.items() if names} == {}
