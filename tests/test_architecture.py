"""Imports run one way, and what is public exists and is documented."""

import ast
import inspect
import re
from pathlib import Path

import dsge

ROOT = Path(dsge.__file__).parent
LAYERS = [
    "_version errors",
    "support examples",
    "readers symbolic",
    "codegen",
    "_core",
    "solve",
    "statistics",
    "estimation",
    "output",
    "api",
    "plot",
    "cli",
    "__init__ __main__",
]
RANK = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}


def imports(node):
    """Relative imports, except those that only a type checker follows."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom) and node.level:
        yield node
    for child in ast.iter_child_nodes(node):
        yield from imports(child)


def test_imports_run_one_way():
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in imports(ast.parse(path.read_text(encoding="utf-8"))):
            if node.level == len(parts):
                for target in [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]:
                    assert RANK[target] <= RANK[parts[0]], f"{path} imports {target}"


def test_everything_public_is_in_the_api_page():
    page = (Path(__file__).parent.parent / "docs" / "api.md").read_text(encoding="utf-8")
    words = set(re.findall(r"\w+", page))
    for module in (dsge, dsge.plot):
        for name in module.__all__:
            value = getattr(module, name)
            members = [*vars(value), *getattr(value, "__annotations__", ())] if inspect.isclass(value) else []
            assert {name, *(member for member in members if not member.startswith("_"))} <= words
