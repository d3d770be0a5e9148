"""Pictures of circuits and packets, against the slow reference."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from PIL import Image

from oracles.network import Episode, networks, with_groups
from oracles.reference import instances
from oracles.stages import random_runs
from reconf_baselines import HDF
from reconf_cli import main
from reconf_gym import Instance, Network, Schedule, plots
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.plots import colours, timeline
from reconf_gym.plots.frame import Frame
from reconf_gym.plots.playback import Playback
from reconf_gym.plots.text_frame import text_frame

# In slot 4, nodes 0 and 1 have an idle circuit, 2 and 3 one with data, and 4 and 5 a new one.
JOBS = [(0, 1, 6, 0), (2, 3, 25, 0), (4, 5, 2, 4)]
LINKS = [(0, 3, 0, 1), (0, 6, 1, 1), (4, 2, 2, 1)]
SCHEDULE = Schedule.from_links(
    Instance.from_jobs([1] * 6, JOBS), LINKS, network=Network(2, circuit_rate=5, packet_rate=1)
)


def by_pair(pairs):
    return Counter({(u, v): amount for u, v, amount in zip(*pairs.merged(), strict=True)})


def expected_pairs(episode, now):
    """Circuits with data, being set up and idle, and packets, in the round just played."""
    kinds = carrying, setting_up, idle, packets = [Counter() for _ in range(4)]
    for circuit in episode.circuits:
        kind = setting_up if circuit.ready > now else idle if circuit.last_claim < now else carrying
        kind[circuit.pair] += kind is carrying or episode.network.delay > 0
    for when, job, _, units in episode.moves:
        packets[episode.pair[job]] += units * (when == now)
    return kinds


@settings(max_examples=60)
@given(
    with_groups(instances(jobs=8, size=12)),
    networks.filter(lambda network: network != Network()),
    st.sampled_from([1, 2.2]),
    st.sampled_from(OBJECTIVES),
)
def test_playback_follows_the_reference_round_by_round(instance, network, speed, objective):
    episode, rounds, paid = Episode(instance, network, speed, objective), [], 0
    while not (episode.terminated or episode.truncated):
        now, left = episode.round, sum(episode.remaining[job] for job in episode.alive)
        paid -= episode.step(episode.hdf())
        rounds.append((now, left, paid, expected_pairs(episode, now)))
    run = Playback("", Schedule.from_links(instance, episode.links, speed, network=network))
    for now, left, paid, pairs in rounds:
        scene = run.scene(now)
        assert [by_pair(kind) for kind in (scene.links, *scene.hardware)] == pairs
        assert scene.waiting.amount.sum() == left
        assert run.cost_before(now + 1, objective) == pytest.approx(float(paid))


def test_timeline_cells_tell_the_three_states_and_the_packets_apart():
    run, columns = Playback("", SCHEDULE), timeline.Columns(0, 6)

    def first_rows(rows):
        values = [timeline.cell_values(run, columns, rows)[0]]
        return [each[0].tolist() for each in values + timeline.hardware_values(run, columns, rows)]

    with_data, setting_up, packets = [0, 0, 1, 0, 0, 0], [1, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0]
    for rows, idle in (timeline._node_rows, [0, 0, 0, 1, 1, 1]), (timeline._job_rows, [0] * 6):
        assert first_rows(rows(run, columns)) == [with_data, setting_up, [0] * 6, idle, packets]


def test_a_timeline_shows_a_circuit_built_ahead_and_then_held():
    waits = {"stage": ["a", "b"], "after": {"b": ["a"]}, "gap": {"b": 1}}
    instance = Instance.from_jobs([1] * 4, [(0, 1, 1, 0), (2, 3, 1, 0)], **waits)
    schedule = Schedule.from_links(instance, [(0, 3, 0, 1), (1, 4, 1, 1)], network=Network(2))
    run, columns = Playback("", schedule), timeline.Columns(0, 5)
    for rows in timeline._node_rows, timeline._job_rows:
        states = [
            each[-1].tolist() for each in timeline.hardware_values(run, columns, rows(run, columns))
        ]
        assert states[:3] == [[0] * 5, [0, 1, 1, 0, 0], [0, 0, 0, 1, 0]]
    pixels = plots.plot_timeline(schedule).axes[1].images[0].get_array()
    assert np.allclose(pixels[-1, 1, :3], to_rgb(colours.AHEAD))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_playback_follows_stages(objective):
    instance, network = random_runs(np.random.default_rng(len(objective))), Network(2)
    episode, paid, expected = Episode(instance, network, 1.5, objective), 0, {}
    while not episode.terminated:
        now, left, some = (
            episode.round,
            [episode.remaining[j] for j in episode.alive],
            episode.alive,
        )
        paid -= episode.step(episode.hdf_ahead())
        expected[now] = sum(left), float(paid) if some or objective != "makespan" else None
    run = Playback("", Schedule.from_links(instance, episode.links, 1.5, network=network))
    for now, (left, paid) in expected.items():
        assert run.scene(now).waiting.amount.sum() == left
        assert paid is None or run.cost_before(now + 1, objective) == pytest.approx(paid)


def test_every_picture_shows_each_state_in_its_own_colour(tmp_path):
    figure = plots.plot_timeline(SCHEDULE)
    assert figure.axes[0].get_title("left").endswith("flow time 11, 3 set-ups")
    scene = Playback("", SCHEDULE).scene(4)
    plots.save_animation(SCHEDULE, tmp_path / "a.gif", start=4, stop=5)
    with Image.open(tmp_path / "a.gif") as gif:
        rings = np.asarray(gif.convert("RGB"))[70:440], Frame(scene).pixels(scene, "", "")[:620]
    for pixels in figure.axes[1].images[0].get_array()[..., :3] * 255, *rings:
        for colour in colours.SETTING_UP, colours.IDLE, colours.PACKETS:
            assert np.abs(pixels - 255 * np.array(to_rgb(colour))).max(axis=-1).min() < 8


def test_a_text_frame_has_a_column_for_each_state():
    lines = text_frame(Playback("", SCHEDULE).scene(4), "", "").splitlines()
    assert lines[2] == "Circuits: 1 with data, 1 being set up, 1 idle; 2 units as packets"
    assert [" ".join(line.split()) for line in (lines[3], *lines[4::2])] == [
        "node links/budget data with setting up idle units waiting for packets with",
        "0 1/1 - - 1 (1) 0 - -",
        "2 1/1 3 (1) - - 11 3 (11) 3 (1)",
        "4 1/1 - 5 (1) - 2 5 (2) 5 (1)",
    ]


def test_a_coflow_timeline_counts_coflows():
    grouped = Instance([1] * 4, [0, 2], [1, 3], [1, 3], [0, 0], group=[0, 0])
    schedule = Schedule.from_links(grouped, [(0, 1, 0, 1), (0, 3, 1, 1)])
    above = plots.plot_timeline(schedule, objective="coflow").axes[0]
    assert above.get_title("left") == "Schedule: weighted coflow time 3"
    assert above.patches[0].get_data().values.tolist() == [1, 1, 1]


@pytest.mark.parametrize("keywords", [{}, {"delay": 0}, {"all_stop": True, "degrees": 2}])
def test_a_live_frame_shows_the_circuits_that_the_recording_does(keywords):
    given = {"nodes": 6, "horizon": 60, "record": True, "render_mode": "ansi", **keywords}
    env = gym.make("Reconf/Hybrid-v0", **given).unwrapped
    observation, _ = env.reset(seed=1)
    frames, ended = {}, False
    while not ended:
        now = int(observation["time"][0])
        observation, _, ended, *_ = env.step(HDF().predict(observation)[0])
        frames[now] = env.render().splitlines()[2]
    run = Playback("", env.schedule)
    assert frames == {now: f"Circuits: {run.scene(now).circuits}" for now in frames}
    assert len(set(frames.values())) > 3


def test_links_being_placed_show_whether_their_circuit_is_ready():
    instance = Instance.from_jobs([2, 2], [(0, 1, 9, 0)])
    given = {"delay": 1, "action_mode": "sequential", "render_mode": "ansi"}
    env = gym.make("Reconf/Trace-v0", instance=instance, **given)
    env.reset(seed=0)
    for action in 0, env.action_space.n - 1, 0, 0:
        env.step(action)
    assert "Circuits: 1 with data, 1 being set up, 0 idle" in env.render()


@pytest.mark.parametrize(
    "arguments, title",
    [
        ("--env Hybrid-v0 --set horizon=20", "set-ups"),
        ("--env Coflow-v0 --set horizon=20", "weighted coflow time"),
        ("--env Collective-v0 --set horizon=40", "weighted coflow time"),
        ("--set horizon=None --stop 20", "weighted flow time"),
    ],
)
def test_the_command_draws_every_kind_of_env(tmp_path, arguments, title):
    assert main(["render", *arguments.split(), "--out", str(tmp_path / "a.svg")]) == 0
    assert title in (tmp_path / "a.svg").read_text()


def test_the_command_asks_where_to_stop_endless_traffic(capsys):
    assert main(["render", "--set", "horizon=None", "--out", "a.png"]) == 2
    assert "--stop" in capsys.readouterr().err
