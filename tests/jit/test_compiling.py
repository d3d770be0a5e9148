"""A cached kernel never outlives what it was compiled from, and none is ever interpreted."""

import ast
import os
import subprocess
import sys

import pytest

import reconf_agents
import reconf_baselines
import reconf_gym
from reconf_gym.jit import sources

PACKAGES = [each.__name__ for each in (reconf_gym, reconf_baselines, reconf_agents)]


@pytest.mark.parametrize(
    "module, edited, retires",
    [
        ("reconf_gym.policies.compiled", "model.objectives", True),
        ("reconf_gym.policies.compiled", "model.limits", True),
        ("reconf_gym.policies.compiled", "plots.colours", False),
        ("reconf_baselines.rules.matching", "toolkit", True),
        ("reconf_baselines.rules.matching", "engine.pairs", True),
        ("reconf_baselines.rules.matching", "envs.scenario", False),
    ],
)
def test_a_change_to_a_module_drawn_on_retires_the_cache(monkeypatch, module, edited, retires):
    before, read = sources.digest_of(module), sources.read

    def read_edited(name):
        return read(name)._replace(digest=b"") if name == f"reconf_gym.{edited}" else read(name)

    monkeypatch.setattr(sources, "read", read_edited)
    assert (sources.digest_of(module) != before) == retires


@pytest.mark.parametrize(
    "line",
    [
        "from reconf_gym.model.limits import MAX_JOBS",
        "from reconf_gym.model import (  # see (a)\n    speed,\n    limits as most,\n)",
        "from reconf_gym.toolkit import limits",
        "from reconf_gym.model.limits import *",
        "import math, reconf_gym.model.limits as most",
        "try:\n    from . import limits",
        "from ..model.limits import MAX_JOBS",
    ],
)
def test_every_form_of_import_is_followed(monkeypatch, tmp_path, line):
    (path := tmp_path / "new.py").write_text(line)
    monkeypatch.setitem(sources._modules_in("reconf_gym"), ("model", "new"), path)
    sources.read.cache_clear()
    assert "reconf_gym.model.limits" in sources.sources_of("reconf_gym.model.new")


def test_the_imports_found_are_those_that_python_finds():
    for package in PACKAGES:
        for parts, path in sources._modules_in(package).items():
            bound = {
                alias.asname or alias.name
                for node in ast.walk(ast.parse(path.read_text("utf-8")))
                if isinstance(node, ast.Import | ast.ImportFrom)
                for alias in node.names
                if (getattr(node, "module", None) or alias.name).split(".")[0] in PACKAGES
            }
            assert bound <= set(sources.read(".".join([package, *parts])).imports), path


def test_disabling_the_compiler_is_refused_by_name():
    script = "import gymnasium as gym; gym.make('reconf_gym:Reconf/Simple-v0').reset()"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert "InputError: reconf-gym runs only compiled; unset NUMBA_DISABLE_JIT" in done.stderr
