"""Imports run one way in every folder, and estimation never asks which model it has."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
#: What each folder may import besides itself.
ABOVE = {
    "data": [],
    "models": [],
    "estimation": ["data", "models"],
    "reports": ["data", "models", "estimation"],
    "api": ["data", "models", "estimation", "reports"],
}


def file_of(module):
    """The parts of a module's path from the root, or None for a name that is no module."""
    parts = module.split(".")[1:]
    parts = parts if parts and parts[0] in ABOVE else ["api", *parts]
    path = ROOT.joinpath(*parts)
    return tuple(parts) if path.is_dir() or path.with_suffix(".py").exists() else None


@cache
def imports():
    """Pairs of the importing and the imported module, whether at the top of a file or in a function."""
    pairs = set()
    for path in (path for folder in ABOVE for path in (ROOT / folder).rglob("*.py")):
        importer = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ratefit":
                for alias in node.names:
                    pairs.add((importer, file_of(f"{node.module}.{alias.name}") or file_of(node.module)))
            elif isinstance(node, ast.Import):
                ours = [alias.name for alias in node.names if alias.name.split(".")[0] == "ratefit"]
                pairs |= {(importer, file_of(name)) for name in ours}
    return pairs


FOLDERS = sorted(
    path.parent.relative_to(ROOT).as_posix() for top in ABOVE for path in (ROOT / top).rglob("__init__.py")
)


@pytest.mark.parametrize("folder", ABOVE)
def test_top_folders_import_only_from_those_above_them(folder):
    imported = {target[0] for importer, target in imports() if importer[0] == folder}
    assert imported <= {folder, *ABOVE[folder]}


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_files_and_subfolders_of_a_folder_import_in_one_direction(folder):
    inside, graph = tuple(folder.split("/")), defaultdict(set)
    depth = len(inside)
    for importer, target in imports():
        if importer[:depth] == target[:depth] == inside and target[depth : depth + 1] not in [
            (),
            importer[depth : depth + 1],
        ]:
            graph[importer[depth]].add(target[depth])
    order = list(TopologicalSorter(graph).static_order())  # a cycle raises, and names its members
    assert all(order.index(target) < order.index(name) for name in graph for target in graph[name])


@pytest.mark.parametrize("folder", ["estimation", "reports", "api"])
def test_nothing_outside_models_reaches_for_a_models_emission(folder):
    sources = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py")}
    assert not [name for name, text in sources.items() if re.search(r"(?<!interface)\.emission\b", text)]
