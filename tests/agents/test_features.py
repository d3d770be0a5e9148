"""The features are what their names say, and relative ones ignore scale, clock and padding."""

import math

import numpy as np
import pytest

from playing import make, make_vec
from reconf_agents import Agent, load_policy
from reconf_agents.features import ABSOLUTE, Features
from reconf_baselines import Pressure
from reconf_gym import Instance, Network, simulate
from reconf_gym.workloads import traffic_of

RELATIVE, CIRCUITS = Features(("relative",)), Features(("relative", "circuits"))
GROUPS, LINKS = Features(("relative", "groups")), Features(("relative", "circuits", "links"))


def first_observation(degrees, jobs, group=None, **keywords):
    instance = Instance.from_jobs(degrees, jobs)
    instance = instance.replace(group=group) if group else instance
    return make("Trace", instance=instance, **keywords).reset()[0]


def assert_quantities(logarithms, expected):
    assert np.exp(logarithms[-len(expected) :]) == pytest.approx(expected, rel=1e-5)


def test_absolute_features_are_what_their_names_say():
    observation = first_observation([2, 4, 1], [(0, 1, 3, 8, 6), (1, 0, 1, 8, 2), (1, 2, 4, 8, 1)])
    graph, left = ABSOLUTE.graph(observation, horizon=10), 3 / 4
    job = [math.e, 6, 3, 3, 2, 2, 2, 8, 4, 6.25, 1, 4 / 2 + 4 / 4, 8 / 2 + 9 / 4, left]
    products = math.log(left) * np.log([6, 3, 4])
    assert graph.edges[0] == pytest.approx([*np.log(job), *products], abs=1e-6)
    node = [math.e, 4, 1.75, 3, 3.25, 1 + 4.25 / 4, 3, 3, 1, 1 + 16 / 7, left]
    assert graph.nodes[1] == pytest.approx(np.log(node), abs=1e-6)
    for horizon in 0, 8, 100:  # unknown, overtaken by arrivals, and far off
        assert ABSOLUTE.graph(observation, horizon=horizon).nodes[1, -1] == 0


def test_neighbours_are_counted_up_to_the_most_that_training_allowed():
    observation = first_observation([1] * 5, [(0, leaf, 1, 0, 1) for leaf in range(1, 5)])
    counted = ABSOLUTE.graph(observation, neighbours=2).nodes[
        :, ABSOLUTE.of_nodes.index("1 + neighbours")
    ]
    assert counted == pytest.approx(np.log([3, 2, 2, 2, 2]))


def slow_queue_features(observation):
    """Return the quantities of each row that could get a link, straight from their definitions."""
    rows = np.flatnonzero(observation["alive"])
    work, weight = observation["jobs"][rows, 0], observation["jobs"][rows, 2]
    density, weight = weight / work, weight / weight.mean()
    ends, degree = observation["endpoints"][rows], observation["degrees"]
    busy = np.unique(ends)
    typical, found = 2 * work.sum() / degree[busy].sum(), {}
    for i in rows:
        at = [(ends == x).any(axis=1) for x in ends[i]]
        pair, widest = at[0] & at[1], degree[ends[i]].min()
        denser = (density > density[i]) | ((density == density[i]) & (rows < i))
        if np.minimum(work, widest)[pair & denser].sum() >= widest:
            continue

        def per_link(amount, at=at, i=i):
            return np.array([amount[there].sum() for there in at]) / degree[ends[i]]

        capped = np.minimum(work, weight * work[i] / weight[i])
        backlog, queue = per_link(work), per_link(capped)
        found[i] = [
            math.e,
            weight[i],
            work[i] / typical,
            backlog.sum() / typical,
            backlog.min() / backlog.max(),
            per_link(weight).sum() / weight[i],
            queue.sum() / work[i],
            queue.min() / queue.max(),
            weight[pair].sum() / weight[i],
            work[pair].sum() / work[i],
            capped[pair].sum() / work[i],
            min(math.ceil(work[i] / widest), 16),
            widest,
            1 + sum(density[there & ~pair].max(initial=0) for there in at) / density[i],
            per_link(work * (density >= density[i])).sum() / work[i],
            per_link(weight * (density <= density[i])).sum() / weight[i],
            1,
        ]
    return found


@pytest.mark.parametrize("load", [1, 30])  # the second has enough jobs for the other sort
def test_queue_features_equal_a_slow_reference(load):
    envs = make_vec("General", 4, action_mode="priority", nodes=5, load=load, max_jobs=500)
    observation, _ = envs.reset(seed=0)
    for _ in range(5):
        observation = envs.step(observation["alive"])[0]
    graph = RELATIVE.graph(observation)
    for env in range(4):
        expected = slow_queue_features({key: value[env] for key, value in observation.items()})
        part = graph.part(env, env + 1)
        assert part.entry.tolist() == list(expected)
        assert np.exp(part.edges) == pytest.approx(np.array([*expected.values()]), rel=1e-5)


def test_node_features_are_what_their_names_say():
    jobs = [(0, 1, 3, 0, 6), (1, 0, 1, 0, 2), (1, 2, 12, 0, 1)]
    graph, typical = RELATIVE.graph(first_observation([2, 4, 1, 7], jobs)), 32 / 7
    densities = np.array([2 / 3, 2 / 3, 1 / 36]) * typical
    evenness = 16**2 / (4**2 + 12**2) / 2
    own = [4, 3 / 4, 4 / typical, 3 / 4, densities.sum() / 4, densities.max(), 2 / 4, evenness, 4]
    assert graph.node.tolist() == [0, 1, 2]
    assert_quantities(graph.nodes[1], [math.e, *own, 1, 6 / 7, typical])


def test_a_job_is_an_edge_for_its_offered_circuits_and_another_for_new_ones():
    instance = Instance.from_jobs([2, 2, 1], [(0, 1, 50, 0, 4), (1, 2, 3, 1, 2), (0, 1, 90, 1, 6)])
    network = {"delay": 3, "circuit_rate": 10, "packet_rate": 1}
    env = make("Trace", instance=instance, max_jobs=3, **network)
    env.reset()
    observation = env.step(np.array([1, 0, 0]))[0]  # a circuit is 2 rounds away; 49 units are left
    graph = CIRCUITS.graph(observation)
    assert graph.entries == 6 and graph.entry.tolist() == [0, 3, 4]
    own, batch = 4 / 4.9, (4 + 6) / (2 + 5 + 9)
    kept = [2, 1 + 2 / 4, 2, 1 + 2 / 4, 4.9 / 4, 13.9 / 4, 13.9 / 4, batch / own, 1, 1, 1, 1, 1]
    assert_quantities(graph.edges[0], [*kept, 1, (3 + 49) / (2 + 5)])
    built = [1, 1 + 3 / 4, 2, 1 + 2 / 4, 4.9 / 4, 13.9 / 4, 12.9 / 4, 10 / 17 / own, 1, 1, 1, 1, 1]
    assert_quantities(graph.edges[1], [*built, 1, (3 + 49) / (3 + 5)])
    assert_quantities(graph.edges[2], [0.3, 0.05, 2, 3 / (3 + 1)])
    assert CIRCUITS.graph(observation, action_mode="links").entry.tolist() == [0, 1]

    observation = env.step(np.array([2, 0, 0]))[0]  # now node 1 has no link to spare
    lost = 10 / (1 + 5 + 9) / (2 / (3 + 1))
    assert_quantities(
        CIRCUITS.graph(observation).edges[1, :-4], [1 + lost, 1, 1 + (1 + 13.9 / 2) / 4]
    )


def test_group_features_are_what_their_names_say():
    jobs = [(0, 2, 4, 0, 3), (1, 2, 2, 0, 3), (0, 3, 1, 0, 3), (1, 3, 2, 0, 3)]
    observation = first_observation([1] * 4, jobs, [0, 0, 0, 1], objective="coflow")
    loads = np.array([5, 2, 6, 1])  # of the first group; the second has 2 at nodes 1 and 3
    held_up = (loads[1] + loads[3]) / 6 / 2
    expected = [1, 6 / math.sqrt(6 * 2), 6, 3, 7 / 6, 1, 2 / 6, 1, 2 / 6, 1, 1, 4 / 6]
    graph = GROUPS.graph(observation)
    assert_quantities(graph.edges[1], [*expected, 1 + 1 / 2, 1 + held_up])
    assert_quantities(graph.nodes[graph.ends[1, 0]], [2, 1 + 1 / 2 + 2**4 / (loads**4).sum()])


def test_stage_features_are_what_their_names_say():
    """Stored agents also depend on `CriticalPath`'s helpers, which this pins."""
    jobs, stages = [(0, 1, 6, 0, 2), (1, 2, 3, 0, 2), (3, 4, 1, 0, 5)], ["a", "b", "c"]
    instance = Instance.from_jobs([1] * 5, jobs, stage=stages, after={"b": ["a"]}, gap={"b": 4})
    observation = make("Trace", instance=instance, delay=3).reset()[0]
    graph = Features(("relative", "circuits", "stages")).graph(observation)
    run, mean = (6 + 3 + 3 + 3 * 3 * 2 / 9) / 4, 3
    first = [1, 1, 1, 1, 2 / mean, 6 / mean, run, 9 / 4, 1, 1, 1, 1 + 7 / 4, 2]
    early = 1 + (4 + 6 - 3) / 3
    second = [1, 2, 2, 2, 2 / mean, 4 / mean, run, 6 / 4, 1, early, 1 + 4 / 4, 1, 1]
    assert_quantities(graph.edges[0], first)
    assert_quantities(graph.edges[2], second)
    assert np.exp(graph.nodes[graph.ends[2], -1]) == pytest.approx([1 + 3 / 9, 2])
    ratio = 0.4**2.5 * 0.4**0.35 * run**-1.15 * (9 / 4) ** -0.8 * (12 / 7) ** -1.15
    assert np.exp(graph.base[0] - graph.base[1]) == pytest.approx(ratio, rel=1e-5)


def test_the_base_scores_are_those_of_pressure():
    observation = first_observation([1, 2, 1], [(0, 1, 3, 0, 6), (1, 2, 4, 0, 1)])
    first, second = np.exp(RELATIVE.graph(observation).base)
    assert first / second == pytest.approx(math.sqrt(6 / 3 * (3 + 3.5) / (1 / 4 * (3.5 + 4))))


@pytest.mark.parametrize("scale", [1e-20, 0.1, 3, 7e19])
@pytest.mark.parametrize("name", ["Weighted", "General"])
def test_universal_plays_the_same_at_any_scale_of_weights(name, scale):
    instance = traffic_of(f"{name}-v0", horizon=40, weights=(1, 2, 3, 6, 10))(
        np.random.default_rng(0)
    )
    scaled, agent = instance.replace(weight=instance.weight * scale), load_policy("universal")
    assert np.array_equal(simulate(scaled, agent).completion, simulate(instance, agent).completion)


def test_universal_ignores_the_clock_and_idle_nodes():
    instance, agent = (
        traffic_of("General-v0", horizon=30)(np.random.default_rng(0)),
        load_policy("universal"),
    )
    moved = instance.replace(
        degrees=[9] * 50 + instance.degrees.tolist(),
        src=instance.src + 50,
        dst=instance.dst + 50,
        release=instance.release + 10**6,
    )
    first, later = (
        make("Trace", instance=each, action_mode="matching") for each in (instance, moved)
    )
    seen, seen_later = first.reset()[0], later.reset()[0]
    for _ in range(25):
        action = agent.predict(seen)[0]
        assert np.array_equal(agent.predict(seen_later)[0], action)
        links = Pressure(action_mode="matching").predict(seen)[0] * (1 + action)
        seen, seen_later = first.step(links)[0], later.step(links)[0]


def test_features_beyond_the_trained_range_change_the_correction_no_further():
    agent, corrections = load_policy("universal").heads["paper"], []
    for size in 10**9, 10**12:
        graph = RELATIVE.graph(first_observation([1] * 3, [(0, 1, 1, 0, 1), (1, 2, size, 0, 1)]))
        corrections.append(agent._scores(graph) - graph.base)
    assert corrections[0] == pytest.approx(corrections[1], abs=1e-4)


@pytest.mark.parametrize("weight", [1e-24, 1e24])
@pytest.mark.parametrize("name", ["general", "universal", "circuit", "hybrid", "coflow"])
def test_an_agent_finishes_at_the_limits(name, weight):
    jobs = [(0, 1, 3 * 10**6, 10**14, weight), (1, 2, 2, 10**14, 1), (0, 2, 1, 0, 1)]
    instance, agent = Instance.from_jobs([10**6, 10**6, 1], jobs), load_policy(name)
    assert simulate(instance, agent).finished
    other = 1e24 if weight < 1 else 1e-24
    far_apart = [(0, 1, 10**12, 0, weight), (0, 1, 1, 0, other), (1, 2, 10**12, 0, other)]
    observation = first_observation(
        [1, 2, 1], far_apart, delay=5, circuit_rate=10**6, packet_rate=1
    )
    assert np.isfinite(agent.predict(observation)[0]).all()


def test_an_agent_that_would_never_let_a_circuit_get_ready_still_finishes():
    agent = load_policy("circuit").heads["circuits"]
    weights = {name: 0 * matrix for name, matrix in agent.weights.items()}
    weights["skip"][LINKS.of_edges.index("2 on a standing circuit, else 1")] = -10
    fickle = Agent(weights, agent.normalisation, agent.action_mode)
    instance = Instance.from_jobs([1, 1, 1], [(0, 1, 40, 0), (1, 2, 40, 0)])
    completion = simulate(instance, fickle, network=Network(delay=3)).completion
    assert 16 * 4 + 40 <= completion.min() < completion.max() < math.inf


def test_a_long_job_can_keep_its_circuit_from_a_tiny_one_that_packets_will_finish():
    instance = Instance.from_jobs([1, 1], [(0, 1, 500, 0), (0, 1, 1, 3)])
    network = {"delay": 2, "circuit_rate": 10, "packet_rate": 1}
    env = make("Trace", instance=instance, action_mode="matching", **network)
    head = load_policy("hybrid").heads["packets"]
    weights = {name: 0 * matrix for name, matrix in head.weights.items()}
    weights["skip"][LINKS.of_edges.index("share of a round that the job fills")] = 2
    agent = Agent(weights, head.normalisation, "matching")
    observation, cost, done = env.reset()[0], 0, False
    while not done:
        observation, reward, done, *_ = env.step(agent.predict(observation)[0])
        cost -= reward
    # 2 units move during the set-up, and then 11 a slot, but for the tiny job's one packet.
    assert cost == 1 + 2 + math.ceil((500 - 2 + 1) / 11)
