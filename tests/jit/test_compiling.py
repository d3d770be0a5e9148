"""A cached kernel never outlives what it was compiled from, and none is ever interpreted."""

import os
import subprocess
import sys

import pytest

from reconf_gym.jit import compiling


@pytest.mark.parametrize(
    "edited, retires",
    [("model.objectives", True), ("model.limits", True), ("plots.colours", False)],
)
def test_a_change_to_an_imported_module_retires_the_cache(monkeypatch, edited, retires):
    digest, read = compiling._source_digest.__wrapped__, compiling._read_module

    def read_edited(module):
        source, imported = read(module)
        return source + b"edit" * (module == f"reconf_gym.{edited}"), imported

    before = digest("reconf_gym.policies.compiled")
    monkeypatch.setattr(compiling, "_read_module", read_edited)
    assert (digest("reconf_gym.policies.compiled") != before) == retires


def test_disabling_the_compiler_is_refused_by_name():
    script = "import gymnasium as gym; gym.make('reconf_gym:Reconf/Simple-v0').reset()"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert "InputError: reconf-gym runs only compiled; unset NUMBA_DISABLE_JIT" in done.stderr
