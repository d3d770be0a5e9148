"""The small views: what they play, what they pay, and what they may not do."""

import copy
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from oracles import views as oracle
from playing import SHORT, assert_same, make, make_vec, play
from reconf_baselines import HDF, Pressure, benchmark
from reconf_gym import InputError, Instance, Schedule
from reconf_gym.toolkit import play as play_policy
from reconf_gym.wrappers import ContinuousView, DiscreteView, VectorContinuousView

NAMES = "Simple", "Weighted", "General", "Datacenter", "Circuit", "Hybrid"
every_id = pytest.mark.parametrize(
    "name, kind", list(itertools.product(NAMES, ("Continuous", "Discrete")))
)


def view(name, kind="Continuous", **keywords):
    return gym.make(f"Reconf/{name}{kind}-v0", **SHORT[name] | keywords)


def at_random(env, seed=0):
    env.action_space.seed(seed)
    return play(env, lambda _: env.action_space.sample(), seed)


class Spy(gym.Wrapper):
    """Keeps what the view inside saw and did."""

    def reset(self, **keywords):
        self.seen, info = super().reset(**keywords)
        self.log = []
        return self.seen, info

    def step(self, action):
        self.log.append((self.seen, action))
        self.seen, *rest = super().step(action)
        return self.seen, *rest


@every_id
@pytest.mark.filterwarnings("error", "ignore:.*is different from the unwrapped")
def test_an_id_is_a_sound_env_with_the_plain_ids_episode(name, kind):
    env, plain = view(name, kind, record=True), make(name)
    check_env(env, skip_render_check=True)
    steps, _ = at_random(env, 3), plain.reset(seed=3)
    assert env.unwrapped.instance == plain.unwrapped.instance
    assert all(step[0] in env.observation_space for step in steps) and steps[-1][2]
    played = env.unwrapped.schedule
    checked = Schedule.from_links(played.instance, played.links, network=played.network)
    assert sum(step[4]["cost"] for step in steps) == pytest.approx(checked.flow_time)
    assert_same(at_random(gym.make(env.spec), 3), steps)


@pytest.mark.parametrize(
    "name, keywords",
    [
        *((name, {}) for name in ("Weighted", "Circuit", "Hybrid", "Adversary")),
        *(("General", {"objective": x}) for x in ("fractional", "completion", "makespan")),
        ("Coflow", {}),
        ("Collective", {}),
        ("Collective", {"objective": "flow", "speed": 1.5}),
        ("General", {"speed": 2.2, "load": 0.2, "horizon": 30}),
        ("General", {"max_jobs": 2, "speed": 1.5}),
    ],
)
def test_the_return_is_hdfs_cost_less_the_learners(name, keywords):
    env = ContinuousView(make(name, action_mode="matching", **keywords))
    plain = ContinuousView(make(name, action_mode="matching", **keywords), "plain", 3)
    scenario = env.unwrapped.scenario
    for seed in range(3):
        total = sum(step[1] for step in at_random(env, seed)) * env.reward_unit
        script, objective = scenario.draw(np.random.default_rng(seed)), env.unwrapped.objective
        theirs = next(play_policy(HDF(), [script], scenario.conditions)).schedule.cost(objective)
        own = env.unwrapped.schedule.cost(objective)
        assert total == pytest.approx(theirs - own, abs=1e-9 * own)
        assert 3 * sum(step[1] for step in at_random(plain, seed)) == pytest.approx(-own)


def test_each_reward_pays_the_lead_and_the_change_in_the_forecasts():
    spy = Spy(make("General", action_mode="matching", horizon=14))
    env, hdf = ContinuousView(spy, reward_unit=1), HDF()
    steps = at_random(env)
    theirs = play(make("General", horizon=14), lambda seen: hdf.predict(seen)[0])
    paid = np.cumsum([step[1] for step in steps])
    for now in range(1, 14):
        assert spy.log[now][0]["time"] == theirs[now][0]["time"]
        lead = sum(-theirs[k][1] - steps[k][4]["cost"] for k in range(now + 1))
        forecasts = oracle.forecast(theirs[now][0]) - oracle.forecast(spy.log[now][0])
        assert paid[now] == pytest.approx(lead + forecasts)
    assert np.abs(paid[:14]).max() > 1


@pytest.mark.parametrize("name", ["General", "Circuit", "Hybrid"])
def test_link_values_follow_their_definition(name):
    spy = Spy(make(name, action_mode="matching", horizon=15))
    env, rng = ContinuousView(spy), np.random.default_rng(0)
    centre = {"weight": 0.5, "remaining": -0.5, "standing": 1}
    reach = dict(zip(env.action_names, [0.25, 0.25, 0.75, 0.15, 0.15, 1, 1, 2], strict=False))
    env.reset(seed=1)
    exponents, compared = None, 0
    for _ in range(15):
        action = rng.uniform(-1.3, 1.3, len(reach))
        env.step(action)
        asked = np.array([centre.get(x, 0) for x in reach]) + action.clip(-1, 1) * [*reach.values()]
        pace = 1 + env.unwrapped.delay
        exponents = asked if exponents is None else exponents + (asked - exponents) / pace
        (seen, values), powers = spy.log[-1], dict(zip(reach, exponents, strict=True))
        rows, kinds = range(seen["alive"].sum()), [True, False][-1 - ("offers" in seen) :]
        expected = np.array([[oracle.link_value(seen, x, k, powers) for x in rows] for k in kinds])
        if values.max() < 1:  # no circuit is being held
            values = values.reshape(len(kinds), -1)[:, rows]
            assert values / values.max() == pytest.approx(expected / expected.max(), 1e-3)
            compared += 1
    assert compared > 8


def test_the_discrete_pressure_is_the_baseline():
    env_id = "Reconf/GeneralDiscrete-v0"
    choice = gym.make(env_id).get_wrapper_attr("action_names").index("pressure")
    weights = np.random.default_rng(0).uniform(1, 8, 500).tolist()  # so that nothing ties
    keywords = {"horizon": 15, "weights": weights}
    report = benchmark(
        {"view": lambda _: choice, "rule": Pressure()}, env_id, 4, env_kwargs=keywords
    )
    assert report["view"].costs == pytest.approx(report["rule"].costs)


@pytest.mark.parametrize("all_stop", [False, True])
@pytest.mark.parametrize("degrees", [1, (1, 2, 3)])
def test_switching_circuits_cannot_stop_the_work(all_stop, degrees):
    """The first actions prefer any new link to a standing one, and so would switch for ever."""
    keywords = {"delay": 3, "all_stop": all_stop, "degrees": degrees, "nodes": 5, "load": 2}
    spy = Spy(make("General", action_mode="matching", **keywords))
    env, rng = ContinuousView(spy), np.random.default_rng(0)
    env._lens._centre = env._lens._centre - 9 * (np.array(env.action_names) == "standing")
    for seed, act in enumerate([lambda _: np.zeros(8), lambda _: rng.choice([-1, 1], 8)] * 2):
        assert play(env, act, seed)[-1][2]
        instance, seen = env.unwrapped.instance, [entry[0] for entry in spy.log]
        done = [
            instance.size[instance.release <= x["time"]].sum() - x["nodes"][:, 1].sum() / 2
            for x in seen
        ]
        assert max(len(list(run)) for _, run in itertools.groupby(done)) == 1 + 3


def test_extreme_weights_leave_no_link_idle():
    jobs = [(0, 1, 3, 0, 1e24), (2, 3, 3, 0, 1e-24)]
    env = DiscreteView(gym.make("Reconf/Trace-v0", instance=Instance.from_jobs([1] * 4, jobs)))
    assert len(play(env, lambda _: 0)) == 1 + 3


@pytest.mark.parametrize("name", ["General", "Circuit"])
@pytest.mark.parametrize("objective", ["flow", "completion", "makespan"])
def test_nothing_shown_or_paid_depends_on_later_arrivals(name, objective):
    env = view(name, objective=objective, horizon=40, load=0.3)
    for seed in range(4):
        env.reset(seed=seed)
        whole = env.unwrapped.instance
        jobs = list(zip(whole.src, whole.dst, whole.size, whole.release, whole.weight, strict=True))
        other = [job if job[3] < 20 else (0, 1, 9, job[3] + 3, 50) for job in jobs]
        runs = []
        for each in jobs, other:
            env.action_space.seed(seed)
            instance = Instance.from_jobs(whole.degrees, each)
            runs.append([env.reset(options={"instance": instance})[0]])
            spied = env.unwrapped
            while True:
                step = env.step(env.action_space.sample())
                if step[2] or spied._episodes.observation()["time"] >= 20:
                    break
                runs[-1].append(step)
        assert_same(*runs)


@pytest.mark.parametrize("name", NAMES)
def test_rewards_are_near_one_in_size(name):
    envs = gym.make_vec(f"Reconf/{name}Continuous-v0", 4)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    rewards = [envs.step(envs.action_space.sample())[1] for _ in range(200)]
    assert 0.2 < np.abs(rewards).mean() < 5


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "name, kind, keywords",
    [
        ("General", "Continuous", {"max_episode_steps": 9}),
        ("Circuit", "Discrete", {}),
        ("Weighted", "Continuous", {"horizon": None, "max_episode_steps": 25}),
    ],
)
def test_the_vector_view_equals_gymnasiums_own_over_single_views(mode, name, kind, keywords):
    env_id, keywords = f"Reconf/{name}{kind}-v0", SHORT[name] | keywords
    ours = gym.make_vec(env_id, 3, autoreset_mode=mode, copy=False, **keywords)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keywords)
    assert_same(ours.reset(seed=4), theirs.reset(seed=4))
    ours.action_space.seed(0)
    episodes = 0
    for _ in range(80):
        actions = ours.action_space.sample()
        step = ours.step(actions)
        assert_same(step, theirs.step(actions))
        episodes += (ended := step[2] | step[3]).sum()
        if mode == AutoresetMode.DISABLED and ended.any():
            assert_same(*(envs.reset(options={"reset_mask": ended})[0] for envs in (ours, theirs)))
    assert episodes >= 3


def test_it_wraps_links_mode_and_gymnasiums_vector_env_alike():
    assert_same(at_random(ContinuousView(make("Hybrid"))), at_random(view("Hybrid")))
    pair = [
        VectorContinuousView(make_vec("General", 2, action_mode="matching", vectorization_mode=x))
        for x in ("sync", "vector_entry_point")
    ]
    assert_same(*(envs.reset(seed=0) for envs in pair))
    for actions in np.random.default_rng(0).uniform(-1, 1, (60, 2, 5)):
        assert_same(*(envs.step(actions) for envs in pair))


def test_endless_traffic_and_curricula_keep_hdf_on_the_same_arrivals():
    env = view("Weighted", horizon=None, reward_unit=1, objective="coflow")  # it has no forecast
    plain, hdf = make("Weighted", horizon=None), HDF()
    env.reset(seed=0, options={"load": 0.8})
    seen, _ = plain.reset(seed=0, options={"load": 0.8})
    for _ in range(700):
        _, lead, _, _, info = env.step(np.zeros(5))
        seen, reward, *_ = plain.step(hdf.predict(seen)[0])
        assert lead + info["cost"] == -reward


def test_a_copy_plays_on_alike():
    env = view("Circuit")
    env.reset(seed=0)
    env.step(np.ones(8))
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    for action in np.random.default_rng(0).uniform(-1, 1, (8, 8)):
        step = env.step(action)
        for twin in twins:
            assert_same(twin.step(action), step)


@pytest.mark.parametrize(
    "kind, action, message",
    [
        ("Continuous", [0, 0, np.nan, 0, 0, 0, 0, 0], "NaN"),
        ("Continuous", np.zeros(5), r"shape \(8,\)"),
        ("Continuous", (np.zeros(8), None), "predict returns"),
        *(("Discrete", each, "from 0 to 7") for each in (8, -1, 0.5, np.nan)),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(kind, action, message):
    env, untouched = view("Circuit", kind), view("Circuit", kind)
    for each in env, untouched:
        each.reset(seed=0)
    good = env.action_space.sample()
    for _ in range(3):
        assert_same(env.step(good), untouched.step(good))
        with pytest.raises(InputError, match=message):
            env.step(action)


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: view("Simple", action_mode="priority"), "action_mode='matching'"),
        (lambda: view("Simple", reward="plane"), "did you mean 'plain'"),
        (lambda: view("Simple", reward_unit=0), "reward_unit"),
        (lambda: ContinuousView(view("Simple")), "own observations"),
        (lambda: ContinuousView(gym.make("CartPole-v1")), "Reconf env"),
        (lambda: ContinuousView(make_vec("Simple", 2)), "Vector"),
        (lambda: VectorContinuousView(make("Simple")), "vector env"),
        (lambda: VectorContinuousView(gym.make_vec("CartPole-v1", 2)), "Reconf env"),
    ],
)
def test_a_wrong_env_or_setting_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_an_episode_without_jobs_ends_at_once():
    assert [step[1:3] for step in at_random(view("Simple", load=1e-9))[1:]] == [(0, True)]
