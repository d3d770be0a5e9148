"""The single env, for every id and action mode."""

import copy
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env as gymnasium_check_env

import reconf_gym
from oracles import reference
from playing import (
    MODES,
    NAMES,
    REQUIRED,
    TOY,
    assert_same,
    make,
    play,
    play_recorded,
    random_action,
)
from reconf_baselines import HDF, SEBF
from reconf_gym import (
    InputError,
    Instance,
    Network,
    Schedule,
    lower_bound_instance,
    simulate,
    to_graph,
)
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.workloads import Mixture, Traffic

every_id = pytest.mark.parametrize("name", NAMES)
every_mode = pytest.mark.parametrize("mode", MODES)


@every_id
@every_mode
@pytest.mark.filterwarnings("ignore:.*unconventional shape")
def test_gymnasium_and_sb3_accept_it(name, mode):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    env = gym.make(f"Reconf/{name}-v0", action_mode=mode, **REQUIRED.get(name, {}))
    gymnasium_check_env(env.unwrapped, skip_render_check=True)
    sb3_check_env(env)
    for box in env.observation_space.values():
        assert box.is_bounded() and (box.low < box.high).all()


@every_id
@every_mode
def test_random_play_is_feasible_and_returns_minus_the_cost(name, mode):
    rng, finished = np.random.default_rng(0), 0
    for objective in OBJECTIVES:
        for seed, speed in enumerate([1, 2.2, 3]):
            env = make(
                name, action_mode=mode, objective=objective, speed=speed, max_jobs=6 + 30 * seed
            )
            total, terminated, runs = play_recorded(env, rng, seed)
            played = env.unwrapped.schedule
            checked = Schedule.from_links(played.instance, runs, speed, network=played.network)
            if terminated or not played.network.packet_rate:  # packets would carry on for ever
                assert checked.finished == terminated
                assert checked.cost(objective) == played.cost(objective)
            if terminated:
                finished += 1
                assert total == pytest.approx(-checked.cost(objective), rel=1e-12)
    assert finished >= 6


@every_id
@every_mode
def test_a_seed_gives_one_episode_and_copies_continue_it(name, mode):
    env, rng = make(name, action_mode=mode), np.random.default_rng(0)
    actions, snapshots = [], []

    def act(observation):
        snapshots.append(copy.deepcopy(observation))
        actions.append(random_action(env, rng))
        return actions[-1]

    steps = play(env, act, seed=3)
    following = env.reset()
    assert_same([step[0] for step in steps[:-1]], snapshots)  # old observations never change
    assert all(step[0] in env.observation_space for step in steps)
    env.reset(seed=3)
    for action in actions[:2]:
        env.step(action)
    for clone in copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env:
        assert_same([clone.step(action) for action in actions[2:]], steps[3:])
        assert_same(clone.reset(), following)


@pytest.mark.parametrize("rows", [1, 15, 16, 17, 50, 127, 128, 129, 400])  # it has two sorts
@pytest.mark.parametrize("distinct_scores", [1, 7, 1000])
def test_priority_mode_is_a_greedy_pass_with_ties_by_row(rows, distinct_scores):
    rng, nodes = np.random.default_rng(rows), 2 + rows // 3
    src = rng.integers(nodes, size=rows)
    dst = (src + rng.integers(1, nodes, rows)) % nodes
    instance = Instance(rng.integers(1, 4, nodes), src, dst, rng.integers(1, 4, rows), [0] * rows)
    scores = (rng.integers(distinct_scores, size=rows) - 3).tolist()
    env = gym.make("Reconf/Trace-v0", instance=instance, action_mode="priority")
    env.reset()
    env.step(scores)
    order = sorted(range(len(instance)), key=lambda row: -scores[row])
    jobs = reference.job_list(instance)
    links = reference.greedy_pass(instance.degrees.tolist(), [jobs[row][:3] for row in order])
    assert env.unwrapped.last_links == {row: n for row, n in zip(order, links, strict=True) if n}


def test_the_observation_and_overflow():
    env = make("Trace", max_jobs=3, speed=1.5)
    env.reset()
    env.step([1, 1, 0])
    observation, reward, _, _, info = env.step([0, 0, 0])
    assert reward == pytest.approx(-2.5 / 1.5)
    assert observation["jobs"] == pytest.approx(
        np.array([[2, 3, 2, 4 / 3], [4, 5, 0.5, 4 / 3], [2, 2, 3, 1 / 3]])
    )
    assert observation["endpoints"].tolist() == [[0, 1], [1, 2], [2, 1]]
    assert observation["nodes"].tolist() == [[2, 4, 3], [3, 8, 5.5], [3, 8, 4.5], [0, 0, 0]]
    assert observation["time"].tolist() == [4 / 3]
    assert info["hidden_jobs"] == 1
    assert env.unwrapped.job_ids.tolist() == [0, 1, 3]


def test_idle_time_is_skipped_and_the_last_observation_is_empty():
    env = make("Trace", instance=Instance.from_jobs([1, 1], [(0, 1, 1, 5), (0, 1, 1, 10**12)]))
    steps = play(env, lambda observation: observation["alive"])
    assert [step[0]["time"][0] for step in steps] == [5, 10**12, 10**12 + 1]
    assert not any(steps[-1][0][key].any() for key in ("jobs", "endpoints", "alive", "nodes"))


def test_truncation_is_told_from_termination():
    env = make("Trace")
    limit = 3 * 40 + 13
    idle = play(env, lambda _: np.zeros(5))
    assert (len(idle) - 1, *idle[-1][2:4]) == (limit, False, True)
    assert play(env, lambda observation: HDF().predict(observation)[0])[-1][2:4] == (True, False)
    just_in_time = make("Trace", instance=Instance.from_jobs([1, 1], [(0, 1, 2, 0)]))
    assert play(just_in_time, lambda _: [1])[-1][2:4] == (True, False)


def test_links_are_cut_in_row_order_or_refused_when_strict():
    env = make("Trace")
    env.reset()
    assert env.step([3, 3, 3, 3, 3])[4]["clipped_links"] == 4
    assert env.unwrapped.last_links == {0: 1, 1: 1}
    strict = make("Trace", strict=True)
    strict.reset()
    with pytest.raises(InputError, match="row 1 asks for 2 links"):
        strict.step([1, 2, 0, 0, 0])
    strict.step([0, 2, 3, 3, 3])
    assert strict.unwrapped.last_links == {1: 2}


def test_sequential_mode_adds_one_link_at_a_time():
    env = make("Trace", action_mode="sequential")
    env.reset()
    observation, reward, *_ = env.step(0)
    assert (reward, observation["time"][0]) == (0, 0)
    assert observation["placed"].tolist() == [1, 0, 0, 0, 0]
    assert observation["free"].tolist() == [0, 1, 3, 1]
    assert env.unwrapped.action_masks().tolist() == [False, True, False, False, False, True]
    observation, reward, *_ = env.step(0)  # masked, so it ends the slot
    assert (reward, observation["time"][0], observation["placed"].sum()) == (-2.5, 1, 0)


@pytest.mark.parametrize(
    "mode, action, message",
    [
        ("links", [0] * 4, "shape"),
        ("links", [0, -1, 0, 0, 0], "row 1"),
        ("links", [0.5, 0, 0, 0, 0], "row 0"),
        ("priority", [[0] * 5], "shape"),
        ("priority", [0, 0, 0, 0, np.nan], "row 4 is nan; that row is padding"),
        ("matching", [np.inf, 0, 0, 0, 0], "row 0"),
        ("matching", None, "numbers"),
        ("sequential", 6, "from 0 to 5"),
        ("sequential", np.nan, "from 0 to 5"),
        ("sequential", [1, 2], "shape"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(mode, action, message):
    env, untouched = (make("Trace", action_mode=mode).unwrapped for _ in range(2))
    env.reset(), untouched.reset()
    with pytest.raises(InputError, match=message):
        env.step(action)
    good = random_action(env, np.random.default_rng(0))
    assert_same(env.step(good), untouched.step(good))


@pytest.mark.parametrize(
    "name, keywords, message",
    [
        ("General", {"laod": 1}, "'laod' .did you mean 'load'"),
        ("General", {"L": 4}, "'L'"),
        ("General", {"action_mode": "match"}, "did you mean 'matching'"),
        ("General", {"objective": "time"}, "objective"),
        ("General", {"nodes": 1}, "nodes"),
        ("General", {"nodes": 10**9}, "nodes"),
        ("General", {"load": float("nan")}, "load"),
        ("General", {"horizon": 10**12}, "limit"),
        ("General", {"max_jobs": 10**10}, "max_jobs"),
        ("General", {"degrees": (1, 0)}, "degrees"),
        ("LowerBound", {"L": 8}, "square"),
        ("Trace", {"instance": None}, "instance= or trace="),
        ("Trace", {"slot": "1ms"}, "slot= applies to trace="),
        ("Custom", {"workload": lambda rng: []}, "must be an Instance"),
    ],
)
def test_a_bad_keyword_is_named(name, keywords, message):
    with pytest.raises(InputError, match=message):
        make(name, **keywords)


def test_max_jobs_has_the_standard_values_and_grows():
    def rows(name, **keywords):
        return gym.make(f"Reconf/{name}-v0", **keywords).observation_space["alive"].shape[0]

    assert [rows(name) for name in NAMES[:10]] == [128, 128, 192, 256, 192, 128, 640, 512, 80, 80]
    for keywords in {"nodes": 64}, {"load": 1.2}, {"horizon": 1000}, {"degrees": 8}:
        assert rows("General", **keywords) > 192


def most_hidden(env, seed):
    steps = play(env, lambda observation: HDF().predict(observation)[0], seed)
    return max(step[4]["hidden_jobs"] for step in steps)


LONG_QUEUE = Instance([1, 1], *np.tile([[0], [1], [2]], 2400), np.arange(2400) // 2)


@pytest.mark.parametrize(
    "name, keywords",
    [
        ("Weighted", {"delay": 4}),
        ("General", {"delay": 8}),
        ("Trace", {"instance": LONG_QUEUE}),
        ("Custom", {"workload": Mixture([Traffic()], networks=[Network(delay=4)])}),
    ],
)
def test_the_default_max_jobs_hides_nothing_from_hdf(name, keywords):
    assert most_hidden(gym.make(f"Reconf/{name}-v0", **keywords), seed=0) == 0


def test_a_traces_rows_are_twice_its_backlog_or_else_all_its_jobs():
    def rows(instance, **keywords):
        env = gym.make("Reconf/Trace-v0", instance=instance, **keywords)
        return env.scenario.conditions.max_jobs

    for bursts in 5, 30:  # by stepping, and by the replay
        release = np.arange(800 * bursts) // 800 * 1000
        trace = Instance([1, 1], *np.tile([[0], [1], [1]], len(release)), release)
        assert rows(trace) == rows(trace, split="test") == 1600
    assert rows(trace, window=10) == 1024
    assert rows(LONG_QUEUE.replace(size=[10**9] * 2400, release=np.arange(2400) * 10**10)) == 2400


def test_an_overloaded_public_trace_has_a_row_for_every_job(shared):
    units = {"trace": shared("traces/hpcc_cachefollower.txt"), "slot": "100us"}
    env = gym.make("Reconf/Trace-v0", **units, link_rate="10Gbps")
    env.reset()
    assert env.scenario.conditions.max_jobs == len(env.instance)


def test_a_workload_must_keep_to_the_spaces():
    instances = iter([TOY, TOY.replace(degrees=[9] * 4), TOY.bipartite()])
    env = make("Custom", workload=lambda rng: next(instances), max_degree=3).unwrapped
    with pytest.raises(InputError, match="max_degree"):
        env.reset()
    with pytest.raises(InputError, match="8 nodes"):
        env.reset()


@every_mode
def test_an_episode_without_jobs_ends_at_once(mode):
    env = make("Custom", workload=lambda rng: Instance.from_jobs([1, 1], []), action_mode=mode)
    assert [step[1:4] for step in play(env, lambda _: env.action_space.sample())[1:]] == [
        (0, True, False)
    ]


@every_mode
@pytest.mark.parametrize("speed", [1, 1.5, 2.2])
def test_nothing_reveals_the_branch_early(mode, speed):
    def watch(name, seed):
        env, rng = make(name, L=16, action_mode=mode, speed=speed), np.random.default_rng(1)
        masks = []

        def act(_):
            masks.append(env.unwrapped.action_masks() if mode == "sequential" else None)
            return random_action(env, rng)

        steps = play(env, act, seed)
        early = sum(step[0]["time"][0] < 5 for step in steps)
        return env.unwrapped.instance, (steps[:early], masks[:early], steps[early][1:])

    views = [watch("LowerBound", seed) for seed in range(5)] + [watch("Adversary", 0)]
    assert {instance for instance, _ in views} == {
        lower_bound_instance(16, b) for b in ("T1", "T2")
    }
    for _, view in views[1:]:
        assert_same(view, views[0][1])


@pytest.mark.parametrize("served_from_s2, branch", [(0, "T1"), (2, "T1"), (3, "T2")])
def test_the_adversary_adapts(served_from_s2, branch):
    env = make("Adversary", L=16, action_mode="priority")

    def act(observation):
        from_s2 = (observation["endpoints"] == [2, 1]).all(axis=1)
        return from_s2 * (observation["time"][0] <= served_from_s2)

    steps = play(env, act)
    assert env.unwrapped.instance == lower_bound_instance(16, branch)
    assert -sum(step[1] for step in steps) >= 80
    tail = {tuple(ends) for step in steps for ends in step[0]["endpoints"].tolist() if ends[1] == 3}
    assert tail == {(2, 3) if branch == "T1" else (0, 3)}


@pytest.mark.parametrize("objective", ["flow", "coflow"])
def test_a_coflow_rule_has_one_schedule_in_the_env_and_out_of_it(objective):
    drawn = make("Coflow", objective=objective, horizon=30, nodes=5)
    drawn.reset(seed=0)
    expected = simulate(drawn.instance, SEBF()).completion.tolist()
    assert expected != simulate(drawn.instance.replace(group=None), SEBF()).completion.tolist()
    for env in drawn, make("Trace", instance=drawn.instance, objective=objective):
        play(env, lambda observation: SEBF().predict(observation)[0])
        assert env.schedule.completion.tolist() == expected


def test_common_wrappers():
    wrappers = gym.wrappers
    env = wrappers.FlattenObservation(make("General", action_mode="priority"))
    env = wrappers.NormalizeReward(
        wrappers.RecordEpisodeStatistics(wrappers.NormalizeObservation(env))
    )
    steps = play(env, lambda _: env.action_space.sample())
    assert all(np.isfinite(step[0]).all() for step in steps)
    assert steps[-1][4]["episode"]["r"] == -env.unwrapped.schedule.flow_time


def test_to_graph_is_a_disjoint_union_without_padding():
    observation, _ = make("Trace").reset()
    graph = to_graph({key: np.stack([value] * 2) for key, value in observation.items()})
    assert graph["edge_index"].tolist() == [[0, 1, 4, 5, 1, 2, 5, 6], [1, 2, 5, 6, 0, 1, 4, 5]]
    assert graph["edge_index"].dtype == np.int64
    assert graph["edge_row"].tolist() == [0, 1, 5, 6] * 2
    assert graph["edge_attr"][:, 0].tolist() == [3, 5] * 4
    assert graph["batch"].tolist() == [0] * 4 + [1] * 4
    assert to_graph(observation)["x"][1].tolist() == [2, 8, 2.5, 2]


def test_the_module_prefix_works_and_nothing_heavy_is_imported():
    script = """
import sys, gymnasium
gymnasium.make("reconf_gym:Reconf/General-v0").reset()
import reconf_baselines, reconf_agents
reconf_agents.load_policy("general")
print([name for name in ("torch", "matplotlib", "pyarrow", "ortools") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "reconf_gym"
    shutil.copytree(
        Path(reconf_gym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()  # a file in the way stops root too
    script = (
        "import gymnasium, reconf_gym\n"
        "env = gymnasium.make('Reconf/LowerBound-v0', L=4)\n"
        "env.reset(seed=0)\n"
        "print(reconf_gym.__file__, env.step(env.action_space.sample())[1])"
    )
    homeless = {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "NUMBA_CACHE_DIR": ""}
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | homeless, text=True
    )
    assert output.strip() == f"{package / '__init__.py'} -4.0"
    assert not list(tmp_path.rglob("*.nbi"))
