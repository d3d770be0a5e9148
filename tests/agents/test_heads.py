"""An agent with several heads plays each episode with one of them, and trains them apart."""

import json

import numpy as np
import pytest

from playing import SHORT, assert_same, make, make_vec
from reconf_agents import load_policy, train
from reconf_agents.heads import SETTINGS, Heads
from reconf_agents.training import broad, run, start
from reconf_agents.training.by_head import by_setting
from reconf_agents.training.first import first_agent
from reconf_agents.training.recipe import Recipe
from reconf_gym import InputError, Instance, Network, simulate
from reconf_gym.toolkit import play
from reconf_gym.workloads import Mixture, traffic_of

ENVS = [
    ("paper", "General", {}),
    ("paper", "Coflow", {"objective": "flow", "all_stop": True}),
    ("circuits", "Circuit", {}),
    ("circuits", "General", {"circuit_rate": 3}),
    ("packets", "Hybrid", {"degrees": 2}),
    ("stops", "Hybrid", {"all_stop": True}),
    ("groups", "Coflow", {}),
    ("grouped-circuits", "Coflow", {"delay": 2, "all_stop": True}),
    ("stages", "Collective", {"degrees": 2}),
    ("stages", "Collective", {"delay": 0, "objective": "makespan"}),
]
MIX = [{"env": f"{name}-v0", **SHORT[name]} for name in ("General", "Circuit")]
QUICK = {"envs": 4, "eval_episodes": 2, "progress": False}
pytestmark = pytest.mark.usefixtures("few_logs")


@pytest.fixture(autouse=True)
def few_watched(monkeypatch):
    monkeypatch.setattr(start, "_WATCHED_EPISODES", 4)


@pytest.mark.parametrize("name", ["universal", "circuit"])
@pytest.mark.parametrize("head, env, keywords", ENVS)
def test_stepping_and_compiled_play_are_those_of_the_settings_head(name, head, env, keywords):
    agent = load_policy(name)
    env = make(env, action_mode=agent.action_mode, **keywords)
    for seed in range(3):
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            action = agent.predict(observation)[0]
            assert env.action_space.contains(action)
            observation, _, ended, cut, _ = env.step(action)
            assert not cut
        stepped, conditions = env.unwrapped.schedule, env.unwrapped.scenario.conditions
        for policy in agent, agent.heads[head]:
            played, _ = next(play(policy, [env.unwrapped.instance], conditions))
            assert np.array_equal(played.completion, stepped.completion)


def test_each_episode_of_a_mixture_gets_the_head_of_its_own_network():
    networks = {"paper": Network(), "circuits": Network(2), "stops": Network(2, all_stop=True)}
    mixture = Mixture([traffic_of("General-v0", horizon=8)] * 3, networks=[*networks.values()])
    agent, envs = load_policy("universal"), make_vec("Custom", 12, workload=mixture)
    observation, scenario = envs.reset(seed=0)[0], envs.unwrapped.scenario
    scripts = [scenario.draw(np.random.default_rng(seed)) for seed in range(12)]
    actions, played = agent.predict(observation)[0], play(agent, scripts, scenario.conditions)
    assert {script.network for script in scripts} == {*networks.values()}
    for env, (script, (schedule, _)) in enumerate(zip(scripts, played, strict=True)):
        (head,) = (agent.heads[x] for x in networks if networks[x] == script.network)
        own = head.predict({key: value[env] for key, value in observation.items()})[0]
        assert np.array_equal(actions[env], np.resize(own, actions.shape[1]))
        assert (
            schedule.flow_time == simulate(script.instance, head, network=script.network).flow_time
        )


@pytest.mark.parametrize("only", SETTINGS)
def test_any_head_stands_in_for_all_that_are_missing(only):
    agent = Heads({only: load_policy("universal").heads[only]}, "matching")
    assert {agent.name_for(setting) for setting in SETTINGS} == {only}


@pytest.mark.parametrize("size, weight, completion", [(8, 1, [12, 17]), (80, 20, [88, 10])])
def test_a_stop_is_made_only_if_it_pays(size, weight, completion):
    """The second job shares no node with the first, but its set-up would stop it for 4 slots."""
    jobs = Instance.from_jobs([1] * 4, [(0, 1, size, 0, 1), (2, 3, 1, 5, weight / 4)])
    recipe = Recipe.new(
        {"env": "Reconf/Circuit-v0", "env_kwargs": SHORT["Circuit"] | {"all_stop": True}}
    )
    rule = first_agent(recipe)
    assert simulate(jobs, rule, network=Network(4, True)).completion.tolist() == completion


def test_a_head_of_a_mix_learns_what_it_would_alone_and_resumes(tmp_path, last_weights):
    def stop(row):
        if row["steps"]:
            raise KeyboardInterrupt

    both = train(None, tmp_path / "both", mix=MIX, steps=600, **QUICK)
    assert (list(both.heads), both.action_mode) == (["paper", "circuits"], "matching")
    train(None, tmp_path / "alone", mix=MIX[1:], steps=300, action_mode="matching", **QUICK)
    learned = last_weights(tmp_path / "both")
    assert_same(learned["circuits/weights"], last_weights(tmp_path / "alone")["weights"])
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "_EVALUATIONS", 3)
        train(None, tmp_path / "broken", mix=MIX, steps=600, callback=stop, **QUICK)
    train(None, tmp_path / "broken", resume=True, progress=False)
    assert_same(last_weights(tmp_path / "broken"), learned)


@pytest.mark.parametrize("method", ["es", "td", "ppo"])
def test_training_further_changes_only_the_envs_head(method):
    given = {"env_kwargs": SHORT["General"], "method": method, "steps": 2000, "envs": 16}
    recipe, before = Recipe.new(given | {"start": "universal"}), load_policy("universal")
    learner = run._learner(recipe, first_agent(recipe), run.Means())
    for _ in range(4):
        learner.iterate()
    after = learner.agent().weights
    changed = [key for key, x in before.weights.items() if not np.array_equal(x, after[key])]
    assert {key.partition("/")[0] for key in changed} == {"paper"}


def test_only_evolution_trains_a_head_that_judges_stops(tmp_path):
    keywords = SHORT["Circuit"] | {"all_stop": True}
    with pytest.raises(InputError, match="only the default method"):
        train("Circuit-v0", tmp_path, env_kwargs=keywords, start="universal", method="td", **QUICK)


@pytest.mark.parametrize("is_renamed", [False, True])
def test_a_description_that_misses_a_head_is_refused(is_renamed, tmp_path):
    load_policy("universal").save(tmp_path)
    fields = json.loads((path := tmp_path / "agent.json").read_text())
    paper = fields["heads"].pop("paper")
    fields["heads"] |= {"papers": paper} if is_renamed else {}
    path.write_text(json.dumps(fields))
    with pytest.raises(InputError, match=r"agent\.json"):
        load_policy(tmp_path)


def test_the_broad_mix_trains_every_head_on_its_own_kinds(monkeypatch):
    monkeypatch.setattr(broad, "_DRAWN", 20)
    groups = by_setting(Recipe.new({"mix": "broad"}).scenarios)
    assert list(groups) == list(SETTINGS)
    shares = [sum(share for _, share in kinds) for kinds in groups.values()]
    assert shares == pytest.approx([share for share, *_ in broad._HEADS])
