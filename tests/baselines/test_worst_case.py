"""The search for bad instances, and its command."""

import math

import gymnasium as gym
import numpy as np
import pytest

from oracles import reference
from oracles.exhaustive import least_cost
from reconf_baselines import HDF, worst_case
from reconf_baselines.theory.family import Family
from reconf_cli import main
from reconf_gym import InputError, Instance, simulate

SMALL = {"jobs": 4, "max_size": 3}


def test_the_ratio_is_true_and_beats_as_many_random_draws():
    case = worst_case(HDF(), steps=200, **SMALL)
    flow = reference.run(case.instance, "HDF")[1]["flow"]
    assert case.optimum.proved
    assert case.ratio == pytest.approx(float(flow / least_cost(case.instance)))
    draws = (Family(4, 4, 2, 3).draw(np.random.default_rng(seed)) for seed in range(200))
    assert case.ratio > max(simulate(i, HDF()).flow_time / least_cost(i) for i in draws)


def test_a_seed_fixes_the_result():
    one, again, other = (worst_case(HDF(), steps=10, seed=seed, **SMALL) for seed in (1, 1, 2))
    assert one.instance == again.instance != other.instance


def test_neighbours_stay_in_their_family():
    family, rng = Family(5, 3, 2, 4, (1, 2.5)), np.random.default_rng(0)
    walk = [family.draw(rng)]
    for _ in range(400):
        walk.append(family.neighbour(walk[-1], rng))
    for name, allowed in ("degrees", {1, 2}), ("size", {1, 2, 3, 4}), ("weight", {1, 2.5}):
        assert set(np.concatenate([getattr(step, name) for step in walk])) == allowed


def test_an_idle_policy_has_an_infinite_ratio():
    assert worst_case(lambda observation: 0 * observation["alive"], **SMALL).ratio == math.inf


def test_a_policy_keeps_the_nodes_it_was_built_for():
    class Built(HDF):
        observation_space = gym.make("Reconf/Simple-v0", nodes=7).observation_space

    assert len(worst_case(Built(), steps=2).instance.degrees) == 7
    with pytest.raises(InputError, match="built for 7 nodes, not 4"):
        worst_case(Built(), nodes=4)


@pytest.mark.parametrize(
    "keywords",
    [{"jobs": 500}, {"nodes": 1}, {"weights": ()}, {"weights": [0]}, {"steps": 0}, {"seed": -1}],
    ids=str,
)
def test_bad_arguments_are_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        worst_case(HDF(), **keywords)


def test_the_trace_env_replays_what_the_command_saves(tmp_path, capsys):
    options = "--jobs 4 --steps 40 --searches 2 --seed 5 --weights 1 3"
    assert main(["worst-case", "--out", str(tmp_path), *options.split()]) == 0
    rows = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[-1] for row in rows] == ["HDF-5.json", "HDF-6.json"]
    for _, flow, best, *_, name in rows:
        env = gym.make("Reconf/Trace-v0", trace=tmp_path / name)
        observation, _ = env.reset(seed=0)
        cost, done = 0, False
        while not done:
            observation, reward, done, _, _ = env.step(HDF().predict(observation)[0])
            cost -= reward
        assert cost == float(flow)
        assert least_cost(Instance.load(tmp_path / name)) == float(best)


def test_policies_with_like_names_keep_their_own_files(tmp_path):
    options = "--policy HDF hdf --steps 1 --searches 1"
    assert main(["worst-case", "--out", str(tmp_path), *options.split()]) == 0
    assert sorted(path.name for path in tmp_path.glob("*.json")) == ["1-HDF-0.json", "2-hdf-0.json"]
