"""A user's torch module trains, is stored without pickles, and plays."""

import pickle
import sys

import numpy as np
import pytest
import torch
from torch import nn

import reconf_cli
from playing import STORED, assert_same, make_vec
from reconf_agents import load_policy, train
from reconf_agents.network import GATE
from reconf_agents.tensors import MessagePassing, graph_tensors, with_base
from reconf_agents.torch_agent import CheckedScorer, Scorer
from reconf_agents.training import run
from reconf_agents.training.checkpoint import read_history
from reconf_agents.training.first import first_agent
from reconf_agents.training.recipe import Recipe
from reconf_baselines import Pressure, Report, benchmark
from reconf_gym import InputError, Instance, simulate

ENV, SHORT = "Reconf/Weighted-v0", {"horizon": 10}
QUICK = {"env_kwargs": SHORT, "envs": 8, "steps": 300, "eval_episodes": 2, "progress": False}
pytestmark = pytest.mark.usefixtures("few_logs")


class Mine(nn.Module):
    def __init__(self, job_features, node_features):
        super().__init__()
        self.job, self.node = nn.LazyLinear(8), nn.Linear(node_features, 8)
        self.last = nn.Sequential(nn.LayerNorm(8), nn.Dropout(0.1), nn.Tanh(), nn.Linear(8, 1))

    def forward(self, graph):
        nodes = self.node(graph.nodes)
        return self.last(self.job(graph.jobs) + nodes[graph.src] + nodes[graph.dst]).squeeze(-1)


def changed(change):
    return type("Changed", (Mine,), {"forward": lambda *given: change(Mine.forward(*given))})


def played(name, mode, **keywords):
    envs = make_vec(name, 3, action_mode=mode, **keywords)
    observation, _ = envs.reset(seed=0)
    for _ in range(6):
        observation = envs.step(Pressure(action_mode=mode).predict(observation)[0])[0]
    return observation


def test_it_starts_as_the_rule_learns_what_that_gets_wrong_and_loads(tmp_path):
    """The middle job outweighs the other two together, but `Pressure` takes square roots."""
    path = Instance.from_jobs([1] * 4, [(0, 1, 1, 0, 2), (1, 2, 1, 0, 5), (2, 3, 1, 0, 2)])
    agent = train(path, tmp_path, network=Mine, envs=32, steps=8000, learning_rate=0.03)
    assert simulate(path, Pressure()).completion.tolist() == [1, 2, 1]
    assert read_history(tmp_path)[0]["over_hdf"] == 14 / 13
    for each in agent, load_policy(tmp_path, network=Mine), pickle.loads(pickle.dumps(agent)):
        assert simulate(path, each).completion.tolist() == [2, 1, 2]
    assert {each.suffix for each in tmp_path.iterdir()} == {".json", ".safetensors", ".csv", ""}
    with pytest.raises(InputError, match="network=Mine in Python, or --network test_own_network:M"):
        load_policy(tmp_path)
    with pytest.raises(InputError, match=r"not the network that was trained.*other scores"):
        load_policy(tmp_path, network=changed(torch.neg))
    with pytest.raises(InputError, match=r"not the network that was trained.*Missing key"):
        load_policy(tmp_path, network=lambda *sizes: nn.Sequential(Mine(*sizes)))


def test_it_trains_on_delays_coflows_and_stages_together_and_resumes(tmp_path, last_weights):
    mix = [{"env": "General-v0", "delay": 2, "nodes": 4}, {"env": "Coflow-v0", "nodes": 4}]
    mix += [
        {"env": "Collective-v0", "nodes": 8, "horizon": 60},
        {"env": "Simple-v0", "objective": "makespan"},
    ]
    settings = QUICK | {"mix": mix, "envs": 16, "eval_episodes": 4}
    agent = train(None, tmp_path / "a", network=Mine, **settings)
    ours = Recipe.new({"mix": mix, "env_kwargs": SHORT, "method": "td"})
    default = first_agent(ours)
    assert agent.action_mode == default.action_mode == "links"
    assert_same(agent.normalisation.tables, default.normalisation.tables)
    train(None, tmp_path / "b", network=Mine, **settings)
    first = last_weights(tmp_path / "a")
    assert_same(last_weights(tmp_path / "b"), first)
    with pytest.raises(InputError, match="network=Mine"):
        train(None, tmp_path / "a", resume=True, steps=900)
    train(None, tmp_path / "a", resume=True, steps=900, network=Mine)
    assert 0 != first["actor/policy/gain"] != last_weights(tmp_path / "a")["actor/policy/gain"]


def test_the_command_line_trains_and_scores_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mine", sys.modules[__name__])
    common = f"--env {ENV} --set horizon=10 --network mine:Mine"
    quick = "--envs 8 --steps 300 --eval-episodes 2"
    assert not reconf_cli.main(f"train {common} {quick} --out {tmp_path}/run".split())
    scoring = f"benchmark {common} --episodes 2 --policy a={tmp_path}/run --out {tmp_path}/report"
    assert not reconf_cli.main(scoring.split())
    expected = benchmark(
        {"a": load_policy(tmp_path / "run", network=Mine)}, ENV, 2, env_kwargs=SHORT
    )
    assert Report.load(tmp_path / "report")["a"].costs.tolist() == expected["a"].costs.tolist()


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"network": changed(lambda x: x[:, None])}, r"shape \(7,\), not \(7, 1\).*squeeze"),
        ({"network": changed(lambda x: (x, x))}, "one score for each row.*not tuple"),
        ({"network": changed(lambda x: x * torch.nan)}, "NaN"),
        ({"network": changed(lambda x: x[99])}, "the network Changed: IndexError"),
        ({"network": nn.ReLU}, r"cannot make the network from \(job_features, node_features\)"),
        ({"network": Mine(3, 3)}, "a torch module's class"),
        ({"network": max}, "must be a torch.nn.Module, not int"),
        ({"network": Mine, "method": "es"}, "trained by method td"),
        ({"network": Mine, "width": 8}, "yours sets its own size"),
        ({"network": Mine, "start": "universal"}, "not trained with your own network"),
        ({"network": Mine, "device": "meta"}, "cannot use the device"),
    ],
)
def test_a_bad_network_is_refused_before_anything_is_written(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(ENV, tmp_path / "run", **QUICK | settings)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "fault, message",
    [(lambda x: x / 0, "score that is NaN"), (lambda x: (0 * x).sqrt(), "gradient")],
)
def test_nan_in_training_loses_no_checkpoint(fault, message, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "_EVALUATIONS", 4)
    faults, rows = [], []
    network = changed(lambda x: x + fault(x) if faults and x.requires_grad else x)

    def break_it(row):
        rows.append(row)
        faults.extend(rows[1:])

    with pytest.raises(InputError, match=message):
        train(ENV, tmp_path, network=network, callback=break_it, **QUICK | {"steps": 1200})
    assert load_policy(tmp_path, network=network).training["steps"] >= rows[-1]["steps"] > 0
    faults.clear()
    assert train(None, tmp_path, resume=True, network=network).training["finished"]


@pytest.mark.parametrize(
    "agent, env",
    [
        (load_policy(STORED / "agent-2-universal"), "General"),
        (load_policy("circuit").heads["circuits"], "Circuit"),
    ],
)
def test_our_compiled_network_equals_its_torch_module(agent, env):
    weights = {key: matrix for key, matrix in agent.weights.items() if key != GATE}
    agent = type(agent)(weights, agent.normalisation, agent.action_mode)
    graph = agent.normalisation.graph(played(env, "links", load=3), agent.action_mode)
    scores = Scorer(MessagePassing(weights), agent.normalisation)(graph).detach().numpy()
    assert np.abs(scores - graph.base).max() > 0.1
    assert agent._scores(graph) == pytest.approx(scores, abs=1e-4)


def test_all_that_a_network_reads_is_on_its_device():
    """The meta device holds no numbers, but it refuses tensors that were left on the CPU."""
    agent = load_policy("circuit").heads["circuits"]
    graph = agent.normalisation.graph(played("Circuit", "links", load=3), "links")
    ours = Scorer(MessagePassing(agent.weights), agent.normalisation)
    for scorer in ours.to("meta"), CheckedScorer(Mine, agent.normalisation).to("meta"):
        seen = graph_tensors(graph, scorer.job_table, scorer.node_table)
        assert all(tensor.is_meta for tensor in (*seen, *scorer.parameters()))
        scores = with_base(graph, scorer.network(seen))
        scores.sum().backward()
        assert scores.is_meta and scores.shape == graph.base.shape


def test_a_graph_joins_episodes_without_padding():
    agent, observation = load_policy("universal"), played("General", "matching")
    graph = agent.normalisation.graph(observation, agent.action_mode)
    seen = graph_tensors(graph, *map(torch.tensor, agent.normalisation.tables.values()))
    nodes = observation["degrees"].shape[1]
    ends = observation["endpoints"].reshape(-1, 2)[graph.entry]
    for side, index in enumerate((seen.src, seen.dst)):
        assert seen.batch[index].tolist() == graph.env.tolist()
        assert (graph.node[index] % nodes).tolist() == ends[:, side].tolist()
