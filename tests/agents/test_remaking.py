"""The script that makes the shipped agents again ends with the command that each one records."""

import re
import shlex
from pathlib import Path

import pytest

import reconf_agents
import reconf_cli
from reconf_agents import load_policy
from reconf_agents.storage import shipped_names
from reconf_agents.training import logs

SCRIPT = Path(__file__).parents[2] / "benchmarks/remake_agents.sh"


def settings_of(command, monkeypatch):
    """Return what a command asks `train` for. Earlier stages' folders may have any name."""
    asked = {}
    monkeypatch.setattr(
        reconf_agents, "train", lambda env, _, **given: asked.update(given, env=env), raising=False
    )
    monkeypatch.setattr(logs, "summary", str)
    assert not reconf_cli.main(shlex.split(command)[1:])
    asked |= {name: bool(asked[name]) for name in ("start", "teacher")}
    return {name: value for name, value in asked.items() if value is not None}


@pytest.mark.parametrize("name", shipped_names())
def test_the_script_has_each_agents_command(name, monkeypatch):
    text = SCRIPT.read_text().replace("\\\n", "")
    (command,) = re.findall(rf"reconf-gym train .* --out runs/{name}(?: .*|(?=;)|$)", text, re.M)
    documented = settings_of(command, monkeypatch)
    recorded = settings_of(load_policy(name).training["command"], monkeypatch)
    assert {key: recorded[key] for key in documented} == documented
