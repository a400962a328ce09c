"""Imports run one way in every folder, and estimation never asks which model it has."""

import ast
import re
from collections import Counter, defaultdict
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


@cache
def trees():
    paths = [path for folder in ABOVE for path in (ROOT / folder).rglob("*.py")]
    return {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


@cache
def model_names_and_classes():
    """Every name in a registry, and the classes of those models with their bases short of the interfaces."""
    from ratefit.models.panels.registry import FAMILIES, PANEL_MODELS
    from ratefit.models.pricing.matched_names import MATCHED_NAMES
    from ratefit.models.registry import MODELS, find_model

    made = [*(find_model(name).emission for name in MODELS), *(entry.build() for entry in FAMILIES.values())]
    classes = {base.__name__ for kind in (*map(type, made), *PANEL_MODELS.values()) for base in kind.__mro__}
    interfaces = {"object", "ABC", "Emission", "PanelModel", "StateSpaceModel", "CurveFamily"}
    return {*MODELS, *FAMILIES, *PANEL_MODELS, *MATCHED_NAMES}, classes - interfaces


def branches_on_a_model(tree):
    """The lines that compare with a model's name, or test for its class."""
    names, classes = model_names_and_classes()

    def is_name(node):
        if isinstance(node, ast.Tuple | ast.List | ast.Set):
            return any(map(is_name, node.elts))
        return isinstance(node, ast.Constant) and re.split("[+:]", str(node.value))[0] in names

    def has_class(node):
        return any(getattr(part, "id", getattr(part, "attr", None)) in classes for part in ast.walk(node))

    for node in ast.walk(tree):
        called = getattr(
            getattr(node, "func", None), "id", getattr(getattr(node, "func", None), "attr", None)
        )
        if isinstance(node, ast.Compare):
            found = any(
                is_name(side) or (isinstance(side, ast.Name) and has_class(side))
                for side in [node.left, *node.comparators]
            )
        elif isinstance(node, ast.MatchValue | ast.MatchClass):
            found = is_name(node.value) if isinstance(node, ast.MatchValue) else has_class(node.cls)
        elif called in ("isinstance", "issubclass"):
            found = has_class(node.args[1])
        else:
            found = called == "startswith" and any(
                isinstance(x := node.args[0], ast.Constant) and len(x.value) > 2 and name.startswith(x.value)
                for name in names
            )
        if found:
            yield node.lineno


def test_nothing_outside_models_branches_on_a_models_name_or_class():
    outside = {path: tree for path, tree in trees().items() if path.parts[0] not in ("models", "data")}
    assert not [f"{path}:{line}" for path, tree in outside.items() for line in branches_on_a_model(tree)]


@pytest.mark.parametrize(
    "code",
    [
        "fit.model == 'gaussian3'",
        "name in ('vasicek+floor', 'other')",
        "fit.model.startswith('potential')",
        "isinstance(model, int | factors.FactorModel)",
        "type(model) is Vasicek",
        "match name:\n case 'cir': pass",
    ],
)
def test_such_a_branch_is_found(code):
    assert list(branches_on_a_model(ast.parse(code)))


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in trees().values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1]


def test_a_function_that_another_folder_imports_has_a_docstring():
    bare = {
        (path.with_suffix("").parts, node.name)
        for path, tree in trees().items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef) and not ast.get_docstring(node)
    }
    imported = {
        (source, alias.name)
        for path, tree in trees().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ratefit.")
        for alias in node.names
        if (source := file_of(node.module))[:-1] != path.parts[:-1]
    }
    assert " ".join(sorted(f"{'/'.join(source)}.py:{name}" for source, name in bare & imported)) == ""
