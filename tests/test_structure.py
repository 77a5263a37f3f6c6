"""The rules of the code: which way imports run, and what is public."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import nested_risk as nr

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "nested_risk"
MAY_IMPORT = {"core": {"core"}, "methods": {"core", "methods"}, "portfolio": {"core", "portfolio"}}


def nodes(folder):
    for path in sorted((PACKAGE / folder).glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path, node


def imported(folder, node):
    """Return the full names of what a statement in `folder` imports."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    base = ["nested_risk", folder][: 3 - node.level] if node.level else []
    return [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]


def test_imports_run_one_way():
    for folder, allowed in MAY_IMPORT.items():
        names = {name for _, node in nodes(folder) for name in imported(folder, node)}
        inside = {f"{name}.".split(".")[1] for name in names if name.startswith("nested_risk")}
        assert "core" in inside and inside <= allowed, folder


def test_methods_reach_models_and_randomness_only_through_the_sampler():
    forbidden = {"exact_loss", "truth", "_model", "default_rng", "SeedSequence", "from_seed"}
    attributes = [
        (path.name, n.attr) for path, n in nodes("methods") if isinstance(n, ast.Attribute)
    ]
    assert attributes and not [found for found in attributes if found[1] in forbidden]


def test_only_the_examples_and_the_methods_have_public_modules():
    paths = [path for path in PACKAGE.rglob("*.py") if not path.name.startswith("_")]
    assert [path.name for path in paths] == ["examples.py"]


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def describe(name, value):
    """Yield a line for a public name, and for each public member that it defines."""
    if inspect.isfunction(value):
        yield name + signature(value)
    elif inspect.isclass(value):
        made_by_library = value in (nr.Result, nr.Study, nr.Density, nr.examples.Truth)
        yield name if made_by_library or issubclass(value, Exception) else name + signature(value)
        fields = (
            dataclasses.fields(value) if made_by_library and dataclasses.is_dataclass(value) else ()
        )
        yield from (f"{name}.{field.name}" for field in fields if not field.name.startswith("_"))
        for key, member in vars(value).items():
            if not key.startswith("_") and inspect.isfunction(member):
                yield f"{name}.{key}{signature(member)}"
        if isinstance(getattr(value, "name", None), str):
            yield f"{name}.name = {value.name!r}"


def test_the_public_interface_is_the_recorded_one():
    """Lines may be added to the record, and keywords to a line. Nothing may leave it."""
    lines = [
        line
        for prefix, module in [("", nr), ("methods.", nr.methods), ("examples.", nr.examples)]
        for name in sorted(module.__all__)
        for line in describe(prefix + name, getattr(module, name))
    ]
    assert not [line for line in lines if re.search(r"\balpha", line)]
    assert lines == (ROOT / "tests/public_interface.txt").read_text(encoding="utf-8").splitlines()
