import warnings
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from reconf_baselines import HDF, Pressure, StretchedHDF, benchmark
from reconf_cli import main
from reconf_gym import InputError, Instance, Schedule, plots, simulate
from reconf_gym.model.objectives import OBJECTIVES
from reconf_gym.plots import animation, timeline
from reconf_gym.plots.playback import Playback, shown_span

TOY = Instance.from_jobs([2, 2, 1], [(0, 1, 3, 0, 4), (1, 2, 2, 0, 1), (0, 2, 1, 9, 1)])
LINKS = [(0, 1, 0, 2), (1, 1, 0, 1), (1, 2, 1, 1), (9, 1, 2, 1)]
SCHEDULE = Schedule.from_links(TOY, LINKS)


def frame_count(path):
    with Image.open(path) as picture:
        return picture.n_frames


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("policy", "speed"), [(HDF, 1), (Pressure, 2.5), (StretchedHDF, 1)])
def test_playback_follows_the_env_round_by_round(objective, policy, speed):
    env = gym.make("Reconf/General-v0", nodes=6, horizon=12, speed=speed, objective=objective)
    env = env.unwrapped
    observation, _ = env.reset(seed=1)
    schedule = simulate(env.instance, policy(), speed, record=True)
    run, paid, ended = Playback("", schedule), 0, False
    while not ended:
        now = round(observation["time"][0] * speed)
        scene = run.scene(now)
        assert scene.waiting.at_nodes(6).tolist() == observation["nodes"][:, 1].tolist()
        observation, reward, ended, _, _ = env.step(policy().predict(observation)[0])
        played = [(env.instance.src[j], env.instance.dst[j], n) for j, n in env.last_links.items()]
        assert sorted(zip(*scene.links, strict=True)) == sorted(played)
        paid -= reward
        assert run.cost_before(now + 1, objective) == pytest.approx(paid)
    last_time = animation.frame_times([run], shown_span([run], None, None), 5)[0][-1]
    last = animation.moment_at(run, last_time, objective)
    assert last.cost == pytest.approx(schedule.cost(objective))
    assert last.backlog.startswith("all done")


def test_frames_skip_idle_time_and_follow_the_fastest_schedule():
    def times(*schedules, start=None, most=99):
        runs = [Playback("", schedule) for schedule in schedules]
        return animation.frame_times(runs, shown_span(runs, start, None), most)[0]

    assert times(SCHEDULE) == [0, 1, 2, 9, 10]
    assert times(SCHEDULE, start=2) == [2, 9, 10]
    assert times(SCHEDULE, most=3) == [0, 2, 10]
    faster = simulate(TOY, HDF(), 2, record=True)
    assert times(SCHEDULE, faster) == [Fraction(half, 2) for half in (*range(6), 18, 19, 20)]


def test_cost_grows_within_a_round():
    assert animation.moment_at(Playback("", SCHEDULE), Fraction(3, 2), "flow").cost == 7.5


def test_an_unfinished_schedule_says_so():
    stalled = Schedule.from_links(TOY, LINKS[:2])
    last = animation.moment_at(Playback("", stalled), Fraction(10), "flow")
    assert last.backlog == "never finishes: 2 jobs, 3 units, weight 2"
    assert plots.plot_timeline({"idle": stalled}).axes[0].get_title("left") == "idle: unfinished"


def test_timeline_cells_hold_the_links_and_the_waiting():
    run, columns = Playback("", SCHEDULE), timeline.Columns(0, 4)
    in_use, alive = timeline.cell_values(run, columns, timeline._node_rows(run, columns))
    assert in_use.tolist() == [[1, 0.5, 0, 0], [1, 1, 0.5, 0], [0, 1, 1, 0]]
    assert alive.tolist() == [[1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 0]]
    in_use, alive = timeline.cell_values(run, columns, timeline._job_rows(run, columns))
    assert in_use.tolist() == [[1, 0.5, 0, 0], [0, 1, 1, 0]]
    assert alive.tolist() == [[1, 1, 0, 0], [1, 1, 1, 0]]


def test_a_long_schedule_is_averaged_and_keeps_its_units():
    instance = Instance.from_jobs([1, 1], [(0, 1, 10**9 + 7, 3), (0, 1, 5, 10**10)])
    run = Playback("", simulate(instance, HDF(), record=True))
    columns = timeline.Columns(3, run.end)
    in_use, _ = timeline.cell_values(run, columns, timeline._node_rows(run, columns))
    assert in_use.shape == (2, 800)
    assert in_use[0] @ np.diff(columns.edges) == pytest.approx(10**9 + 12, abs=0.1)


def test_names_stay_text(tmp_path):
    names = [r"$\bad{$", "_a\nb\x1b", "東京\U0010fffd"]
    schedules = {r"$\worse$": Schedule.from_links(TOY.replace(node_names=names), LINKS)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = plots.plot_timeline(schedules, tmp_path / "a.svg")
        plots.save_animation(schedules, tmp_path / "a.gif", stop=1)
    assert all("missing from font" in str(note.message) for note in caught)
    labels = [label.get_text().strip() for label in figure.axes[1].get_yticklabels()]
    assert labels[:2] == [r"\$\bad{\$", "_a b"]


@pytest.mark.parametrize(
    ("schedules", "keywords", "cause"),
    [
        (simulate(TOY, HDF()), {}, "record=True"),
        ([SCHEDULE], {}, "not list"),
        ({"x": TOY}, {}, "x: expected a Schedule"),
        (dict.fromkeys("abcde", SCHEDULE), {}, "1 to 4 schedules"),
        (SCHEDULE, {"start": 10}, "from time 0 to 10"),
        (SCHEDULE, {"start": 4, "stop": 8}, "no job is alive"),
        (SCHEDULE, {"fps": 0}, "fps must be"),
        (SCHEDULE, {"max_frames": 1}, "max_frames must be"),
        (SCHEDULE, {"objective": "flwo"}, "did you mean 'flow'"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(tmp_path, schedules, keywords, cause):
    with pytest.raises(InputError, match=cause):
        plots.save_animation(schedules, tmp_path / "a.gif", **keywords)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.filterwarnings("default")
def test_the_command_says_when_it_cuts(tmp_path, capsys):
    out = tmp_path / "new" / "a.gif"
    assert main(["render", "--out", str(out), "--max-frames", "3"]) == 0
    printed = capsys.readouterr()
    assert (printed.out, frame_count(out)) == (f"{out}\n", 3)


def test_a_letter_that_the_usual_font_lacks_comes_from_another():
    names = ["\N{CIRCLED LATIN CAPITAL LETTER B}", "b", "c"]
    figure = plots.plot_timeline(Schedule.from_links(TOY.replace(node_names=names), LINKS))
    with warnings.catch_warnings(action="error"):  # Matplotlib's own STIX font has it
        figure.canvas.draw()


def test_the_command_draws_a_saved_schedule(tmp_path):
    SCHEDULE.save(saved := tmp_path / "mine.json.gz")
    for name in ("a.svg", "a.gif"):
        assert main(["render", "--schedule", str(saved), "--out", str(tmp_path / name)]) == 0
    assert "mine: weighted flow time 12" in (tmp_path / "a.svg").read_text()
    assert frame_count(tmp_path / "a.gif") == 5


def test_the_command_shows_a_policy_the_rows_that_benchmark_does(tmp_path, monkeypatch):
    def every_row(observation):
        return observation["alive"]

    Instance.from_jobs([1] * 6, [(0, 1, 1, 0), (2, 3, 1, 0), (4, 5, 1, 0)]).save(tmp_path / "a")
    drawn = {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(animation, "save_animation", lambda given, *_, **__: drawn.update(given))
    monkeypatch.setattr("reconf_cli.policies.named_policies", lambda *_: {"mine": every_row})
    assert not main(["render", f"--trace={tmp_path / 'a'}", "--set=max_jobs=1", "--out=a.gif"])
    keywords = {"trace": tmp_path / "a", "max_jobs": 1}
    report = benchmark({"mine": every_row}, "Reconf/Trace-v0", env_kwargs=keywords)
    assert drawn["mine (too few rows)"].flow_time == report["mine"].costs[0] == 1 + 2 + 3


def test_the_adversary_adapts_to_each_policy(tmp_path, monkeypatch):
    def newest_first(observation):
        return np.arange(len(observation["alive"]))

    newest_first.action_mode = "priority"
    drawn = {}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(animation, "save_animation", lambda given, *_, **__: drawn.update(given))
    monkeypatch.setattr(
        "reconf_cli.policies.named_policies", lambda *_: {"old": HDF(), "new": newest_first}
    )
    assert main(["render", "--env", "Adversary-v0", "--set", "L=16", "--out", "a.gif"]) == 0
    assert drawn["old"].instance != drawn["new"].instance
    assert min(schedule.flow_time for schedule in drawn.values()) >= 80


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--out a.mp4", "unknown --out ending"),
        ("--out a.gif --rows jobs", "--rows is for a timeline"),
        ("--out a.png --fps 3", "are for an animation"),
        ("--out a.png --schedule a.json --seed 1", "takes no policy, seed"),
        ("--out a.gif --policy x=HDF x=Pressure", "label x is given to 2"),
        ("--out a.gif --seed -1", "seed must be"),
    ],
)
def test_the_command_refuses_options_that_cannot_apply(capsys, arguments, cause):
    assert main(["render", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
