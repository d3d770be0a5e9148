"""The script that makes the shipped agents again has the training command that each records."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import reconf_agents
import reconf_cli
from reconf_agents import load_policy
from reconf_agents.storage import shipped_names
from reconf_agents.training import logs

SCRIPT = Path(__file__).parents[2] / "benchmarks/remake_agents.sh"


def settings_of(words, monkeypatch):
    """Return what a command asks `train` for. Earlier stages' folders may have any name."""
    asked = {}
    monkeypatch.setattr(
        reconf_agents, "train", lambda env, _, **given: asked.update(given, env=env), raising=False
    )
    monkeypatch.setattr(logs, "summary", str)
    assert not reconf_cli.main(words[1:])
    asked |= {name: bool(asked[name]) for name in ("start", "teacher")}
    return {name: value for name, value in asked.items() if value is not None}


def last_command(name, folder):
    """Run the script with a `reconf-gym` that only prints its arguments, and writes an agent."""
    any_agent = Path(reconf_agents.__file__).parent / "shipped/simple"
    stand_in = """reconf-gym() {
        printf '%s\\t' reconf-gym "$@"; echo
        while [ "$1" != --out ]; do shift; done
        mkdir -p runs; cp -r "$AGENT" "$2"
    }; source "$0" "$1" """
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = subprocess.check_output(
        ["bash", "-c", stand_in, SCRIPT, name],
        cwd=folder,
        env=os.environ | {"PATH": path, "AGENT": str(any_agent)},
        text=True,
    )
    return printed.splitlines()[-1].split("\t")[:-1]


@pytest.mark.skipif(os.name == "nt", reason="the script needs bash")
@pytest.mark.parametrize("name", shipped_names())
def test_the_script_has_each_agents_command(name, monkeypatch, tmp_path):
    words = last_command(name, tmp_path)
    assert (tmp_path / "runs" / name / "agent.json").is_file()
    documented = settings_of(words, monkeypatch)
    recorded = settings_of(shlex.split(load_policy(name).training["command"]), monkeypatch)
    assert {key: recorded[key] for key in documented} == documented
