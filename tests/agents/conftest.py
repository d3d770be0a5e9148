import pytest

from reconf_agents.training import logs, problem, run, validation
from reconf_agents.training.checkpoint import Checkpoint
from reconf_baselines import Pressure


@pytest.fixture
def few_logs(monkeypatch):
    """Evaluating and drawing would take most of a tiny run's time."""
    monkeypatch.setattr(run, "_EVALUATIONS", 1)
    monkeypatch.setattr(validation, "_known_rules", lambda _: [Pressure()])
    monkeypatch.setattr(validation, "_ENDLESS_SLOTS", 30)
    monkeypatch.setattr(problem, "_MOST_WATCHED_ROUNDS", 40)
    monkeypatch.setattr(logs, "_write_chart", lambda *_: None)


@pytest.fixture
def last_weights():
    """Reads what the learner had reached, which need not be the best agent."""

    def read(folder):
        return Checkpoint.load(folder, {}).learner

    return read
