"""What a release has promised: its names, what each seed gives, and that stored files open.

A failure here is a broken promise. Never regenerate `data/released`; add to it.
"""

import hashlib
import importlib
import json

import gymnasium as gym
import pytest

import reconf_baselines
from playing import REQUIRED, STORED, TOY
from reconf_agents import load_policy
from reconf_baselines import HDF, Report, benchmark
from reconf_baselines.standard.tasks import TASKS
from reconf_gym import Instance, Schedule, read_trace, simulate

NAMES = {
    "reconf_gym.errors": "InputError",
    "reconf_gym.io": "progress_bar",
    "reconf_gym": "InputError Instance Network Policy Schedule TraceWarning lower_bound_instance "
    "read_trace simulate to_graph",
    "reconf_gym.workloads": "BurstyArrivals CdfSizes Coflows HotspotPairs IncastPairs "
    "MatrixPairs Mixture "
    "PermutationPairs PoissonArrivals PowerLawSizes SkewedPairs Traffic UniformPairs "
    "traffic_of",
    "reconf_gym.traces": "TraceWarning fit_network offered_load read_cdf read_trace",
    "reconf_gym.toolkit": "ACTION_MODES Conditions Constant Episodes Present Rule Scenario "
    "Scheduler Script best_links greedy_links pair_leaders play play_by_groups play_densest_first "
    "play_in_order read_observation",
    "reconf_gym.wrappers": "ContinuousView DiscreteView Residual VectorContinuousView "
    "VectorDiscreteView VectorResidual",
    "reconf_gym.plots": "plot_timeline save_animation",
    "reconf_baselines": "AdaptiveMaxWeight BatchPressure DensityMatching Eclipse HDF Lookahead "
    "MaxWeight "
    "Pressure RandomOrder ReleaseOrder RemainingDensity Report Rotor SEBF Sincronia StickyHDF "
    "StretchedHDF benchmark certificate lp_bound optimum optimum_bound reproduce_paper speed_up "
    "split_jobs suite sweep tune worst_case",
    "reconf_agents": "Agent GraphEncoder GraphPolicy SB3VecEnv load_policy to_graph train",
}

# A digest of the instances of seeds 0 to 4, and HDF's total cost on them.
SEEDS = {
    "Simple": ("9ce3d69de358", 39275),
    "Weighted": ("185e48c0c0ad", 58363),
    "General": ("cb168d006a22", 41531),
    "Datacenter": ("c3c253131893", 32767),
    "Circuit": ("3ebbb17d52ca", 57445),
    "Hybrid": ("e7342872b223", 280996),
    "Coflow": ("465c792f9c3f", 22241),
    "Collective": ("0f6a2bc35fda", 146161),
    "LowerBound": ("8b2877425641", 1512),
    "Adversary": ("a7d21ecb34cd", 3560),
    "Trace": ("9057730699e0", 9),
    "Custom": ("1c91330eec71", 620),
}


@pytest.mark.parametrize("package", NAMES)
def test_public_names(package):
    module = importlib.import_module(package)
    assert set(NAMES[package].split()) <= set(module.__all__)
    assert all(hasattr(module, name) for name in module.__all__)


def keywords_of(name):
    return REQUIRED.get(name, {}) | ({"window": 3} if name == "Trace" else {})


def what_seeds_give(name):
    env, digest, cost = gym.make(f"Reconf/{name}-v0", **keywords_of(name)), hashlib.sha256(), 0
    for seed in range(5):
        env.reset(seed=seed)
        each = env.unwrapped.instance
        columns = each.degrees, each.src, each.dst, each.size, each.release, each.weight
        digest.update(str([column.tolist() for column in columns]).encode())
        cost += simulate(each, HDF()).flow_time
    return digest.hexdigest()[:12], cost


@pytest.mark.parametrize("env_id", [name for name in gym.registry if name.startswith("Reconf/")])
def test_what_a_seed_gives(env_id):
    name, plain = env_id.removeprefix("Reconf/"), gym.spec(env_id).kwargs["preset"]
    assert what_seeds_give(name.removesuffix("-v0")) == SEEDS[plain.removesuffix("-v0")]


@pytest.mark.parametrize(
    "name, costs", json.loads((STORED / "baseline-costs-1.json").read_text()).items()
)
def test_what_the_baselines_cost_on_twenty_episodes(name, costs):
    rules = [getattr(reconf_baselines, rule)() for rule in costs]
    report = benchmark(rules, f"Reconf/{name}-v0", 20, env_kwargs=keywords_of(name))
    for rule, result in zip(rules, report.values(), strict=True):
        # How the matching breaks ties is promised only within a release.
        slack = 0.006 if rule.decoder == "matching" else 0
        expected = pytest.approx(costs[type(rule).__name__], rel=slack, abs=0)
        assert sum(result.costs.tolist()) == expected, rule


def test_instance_and_schedule_version_1():
    named = TOY.replace(node_names=["a", "b", "NA", "東京"])
    assert (
        Instance.load(STORED / "instance-1.json") == read_trace(STORED / "instance-1.json") == named
    )
    schedule = Schedule.load(STORED / "schedule-1.json")
    schedule.check()
    assert schedule.completion.tolist() == simulate(named, HDF(), 2.5).completion.tolist()


def test_report_version_1():
    report = Report.load(STORED / "report-1.json")
    assert report["HDF"].costs.tolist() == [simulate(TOY, HDF()).flow_time] * 2
    assert (report["idle"].unfinished, report["two"].run_costs.shape) == (2, (2, 2))
    assert report.bounds.max() <= report["HDF"].costs.min()
    assert "over bound" in report.to_markdown()


def test_agent_version_1():
    observation, _ = gym.make("Reconf/Trace-v0", instance=TOY.replace(release=[2] * 5)).reset()
    values = load_policy(STORED / "run-1").predict(observation)[0]
    assert values == pytest.approx([0.75988, 0.26406, 0.61066, 1, 0.60626], rel=1e-4)


def test_agent_version_2():
    instance = TOY.replace(release=[2] * 5, weight=[2, 2, 1, 3, 3], group=[0, 0, 1, 2, 2])
    settings = {"objective": "coflow", "delay": 2, "circuit_rate": 2, "packet_rate": 1}
    env = gym.make(
        "Reconf/Trace-v0", instance=instance, action_mode="matching", max_jobs=5, **settings
    )
    agent = load_policy(STORED / "run-2")
    values = agent.predict(env.step(agent.predict(env.reset()[0])[0])[0])[0]
    offered, others = [0, 0.16106, 0, 0.00391, 1], [0.32121, 0.16106, 0.00111, 0, 0]
    assert values == pytest.approx(offered + others, abs=2e-5)


def test_agent_version_2_with_links_and_a_gate():
    instance = TOY.replace(release=[2] * 5, degrees=[2] * 4, size=[9, 2, 14, 5, 1])
    env = gym.make("Reconf/Trace-v0", instance=instance, action_mode="links", delay=2, max_jobs=5)
    agent, observation = load_policy(STORED / "run-2-gate"), env.reset()[0]
    scores = agent._scores(agent.normalisation.graph(observation, "links"))
    expected = [1.5007, 0.6216, 0.5962, -0.038, 3.0034, 2.0182, 2.7421]
    assert scores == pytest.approx(expected, abs=2e-4)
    assert agent.predict(observation)[0].tolist() == [1, 0, 0, 1, 1]


def test_report_version_2():
    report = Report.load(STORED / "report-2.json")
    assert report["SEBF"].measures["mean_cct"] == pytest.approx((3 + 3.9 + 5) / 3000)
    assert report["SEBF"].by_size["flows"] == [1, 1, 2] and "set-ups" in str(report)
    endless = Report.load(STORED / "report-2-endless.json")
    assert [result.growing for result in endless.values()] == [False, True]
    assert "30 slots after a warm-up of 10" in str(endless)


# What each task's tuned rule costs on its first episode.
SUITE = {
    "simple": 4269,
    "weighted": 9103,
    "general": 6849,
    "datacenter": 6394,
    "general-large": 27391,
    "datacenter-large": 15160,
    "general-light": 2896,
    "weighted-heavy": 20597,
    "weighted-steady": 50.769,
    "general-steady": 90.10725,
    "lower-bound": 440,
    "circuit": 16744,
    "hybrid": 6247,
    "circuit-steady": 29.518,
    "coflow": 817,
    "collective": 5043,
    "collective-wide": 7190,
    "circuit-slow": 43475,
}


def test_the_suites_tasks_and_tuned_rules():
    def first_cost(task):
        rule = task.reference()
        report = benchmark(
            {"r": rule}, episodes=1, seed=task.seed, reference=rule, **task.problem()
        )
        return report["r"].costs[0]

    assert {name: first_cost(task) for name, task in TASKS.items()} == pytest.approx(SUITE)


def test_instance_schedule_report_and_suite_version_3():
    jobs, waits = [(0, 1, 2, 0), (1, 2, 1, 0)], {"after": {"b": ["a"]}, "gap": {"b": 4}}
    run = Instance.from_jobs([1, 1, 1], jobs, group=[0, 0], stage=["a", "b"], **waits)
    schedule = Schedule.load(STORED / "schedule-3.json")
    schedule.check()
    assert Instance.load(STORED / "instance-3.json") == schedule.instance == run
    assert (schedule.completion.tolist(), schedule.setups) == ([5, 10], 2)
    assert Report.load(STORED / "report-3.json")["CriticalPath"].ratio == 10 / 13
    scores = reconf_baselines.Scores.load(STORED / "suite-3")
    assert (scores.version, scores.overall("HDF").tasks) == (2, ("collective",))


def head_values(name, keywords):
    env = gym.make(f"Reconf/{name}-v0", **keywords)
    observation, _ = env.reset(seed=0)
    for _ in range(20):
        observation = env.step(HDF().predict(observation)[0])[0]
    return load_policy(STORED / "agent-3-universal").predict(observation)[0].sum()


@pytest.mark.parametrize(
    "name, keywords, total",
    [
        ("General", {}, 8.34634),
        ("Circuit", {}, 1.38883),
        ("Hybrid", {}, 1.35137),
        ("Hybrid", {"all_stop": True}, 0.42474),
        ("Coflow", {}, 6.09087),
        ("Coflow", {"delay": 2}, 0.42864),
        ("Collective", {"degrees": 2}, 3.85327),
    ],
)
def test_agent_version_3_in_each_head(name, keywords, total):
    assert head_values(name, keywords) == pytest.approx(total, rel=1e-4)
