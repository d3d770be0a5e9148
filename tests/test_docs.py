"""The code in the README, the docs and `examples/` runs, and their links lead somewhere."""

import re
import runpy
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial, partialmethod
from pathlib import Path

import pytest
from stable_baselines3 import PPO

import reconf_cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    """However few steps it is asked for, PPO would play 2,048, and `train` validate at length."""
    monkeypatch.setattr(PPO, "__init__", partialmethod(PPO.__init__, n_steps=64))
    monkeypatch.setattr("reconf_agents.training.validation._MOST_EPISODES", 2)
    monkeypatch.setattr("reconf_agents.training.run._EVALUATIONS", 2)
    # Each process would load every kernel again. Sweeps and suites have their own tests of them.
    threads = partial(ThreadPoolExecutor, 1)
    monkeypatch.setattr("reconf_baselines.evaluation.parts.open_executor", threads)


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        # Training is cut short; tests of its own cover what it reaches.
        block = re.sub(r"learn\([\d_]{5,}", "learn(64", block)
        block = re.sub(r"\bsteps=[\d_]{5,}", "steps=64, envs=8", block)
        exec(compile(block, page.name, "exec"), namespace)
    assert len(namespace) > 2


@every_page
def test_commands_parse_and_links_resolve(page):
    for block in blocks(page, "sh|bash|console"):
        for line in re.findall(r"^(?:\$ )?reconf-gym (.*)", block.replace("\\\n", " "), re.M):
            arguments = shlex.split(line, comments=True)
            assert callable(reconf_cli._app().parse_args(arguments, exit_on_error=False)[0])
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples_run(example, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(example), "1"])
    runpy.run_path(str(example), run_name="__main__")
    assert "over HDF" in capsys.readouterr().out
