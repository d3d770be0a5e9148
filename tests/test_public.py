"""The public names are documented, and the other packages use nothing that a user could not."""

import ast
import doctest
import importlib
import inspect
from pathlib import Path

import pytest

from test_released import NAMES

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{package}.{name}": member
    for package in NAMES
    for name in importlib.import_module(package).__all__
    if callable(member := getattr(importlib.import_module(package), name))
}
DISTINCT = {member: name for name, member in reversed(PUBLIC.items())}


def nodes_in(*folders):
    for folder in folders:
        for path in (ROOT / folder).rglob("*.py"):
            yield from ((path.name, node) for node in ast.walk(ast.parse(path.read_text())))


def private_members(*folders):
    names = set()
    for _, node in nodes_in(*folders):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(node.attr)
    return {name for name in names if name.startswith("_") and not name.endswith("__")}


def test_the_other_packages_use_no_private_name_of_the_core():
    others = "baselines", "agents", "reconf_cli"
    hidden, used = private_members("reconf_gym") - private_members(*others), set()
    for file, node in nodes_in(*others):
        if isinstance(node, ast.Attribute) and node.attr in hidden:
            used.add((file, node.attr))
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("reconf_gym"):
            used |= {(file, each.name) for each in node.names if each.name.startswith("_")}
    assert "_exclusive" in hidden and not used


@pytest.mark.parametrize("member", DISTINCT, ids=DISTINCT.values())
def test_a_public_name_has_its_arguments_and_an_example_that_runs(member, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = member.__doc__ or ""
    namespace = dict(vars(inspect.getmodule(member)))
    example = doctest.DocTestParser().get_doctest(text, namespace, DISTINCT[member], None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed
    if not (inspect.isclass(member) and issubclass(member, Exception)):
        parameters = inspect.signature(getattr(member, "py_func", member)).parameters
        assert not parameters or "Args:" in text or "Attributes:" in text
