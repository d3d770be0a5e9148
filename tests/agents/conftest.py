import pytest

from reconf_agents.training import logs, run
from reconf_agents.training.checkpoint import Checkpoint


@pytest.fixture
def few_logs(monkeypatch):
    """Evaluating and drawing would take most of a tiny run's time."""
    monkeypatch.setattr(run, "_EVALUATIONS", 1)
    monkeypatch.setattr(logs, "_write_chart", lambda *_: None)


@pytest.fixture
def last_weights():
    """Reads what the learner had reached, which need not be the best agent."""

    def read(folder):
        return Checkpoint.load(folder, {}).learner

    return read
