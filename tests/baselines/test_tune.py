"""`tune` finds constants that are known to be best, on the seeds that it is given."""

import numpy as np
import pytest

from reconf_baselines import HDF, Pressure, benchmark, tune
from reconf_cli import main
from reconf_gym import InputError, Instance
from reconf_gym.toolkit import Constant, Rule


class Ratio(Rule):
    compiled = False
    exponent = Constant(0.2, 0, 2)

    @staticmethod
    def score(now):
        return now.weight ** now.constants[0] / now.size


def one_link(seed):
    rng = np.random.default_rng(seed)
    sizes, weights = rng.integers(1, 6, 12), rng.uniform(1, 9, 12)
    return Instance([1, 1], [0] * 12, [1] * 12, sizes, [0] * 12, weights)


def test_it_finds_smiths_rule_on_one_link():
    instances, start = [one_link(seed) for seed in range(6)], Ratio()
    tuned = tune(start, instances)
    assert tuned.exponent == pytest.approx(1, abs=0.1) and start.exponent == 0.2
    assert benchmark([tuned], instances)["Ratio"].ratio < 1.001  # HDF is optimal here


def test_it_repeats_itself_and_beats_its_start_on_other_seeds():
    keywords = {"env": "Reconf/Weighted-v0", "env_kwargs": {"horizon": 30}}
    start = Pressure(weight=0, work=0.1)
    tuned = tune(start, effort=0.005, **keywords)
    assert repr(tuned) == repr(tune(start, effort=0.005, **keywords))
    report = benchmark({"tuned": tuned}, episodes=20, reference=start, **keywords)
    assert report["tuned"].interval[1] < 0.95


def test_the_command_prints_what_policy_takes(capsys):
    problem = ["--env", "Weighted-v0", "--set", "horizon=10", "--episodes", "2"]
    assert main(["tune", "--policy", "pressure:weight=0", *problem]) == 0
    argument = capsys.readouterr().out.strip()
    assert argument.startswith("Pressure:weight=") and ",work=" in argument
    assert main(["benchmark", "--policy", argument, f"again={argument}", *problem]) == 0
    named, again = (line.split()[1:] for line in capsys.readouterr().out.splitlines()[5:7])
    assert named == again


def test_the_command_tunes_a_trace_on_one_split_and_checks_it_on_the_other(tmp_path, capsys):
    one_link(0).replace(release=[0] * 6 + [99] * 6).save(tmp_path / "a.json")
    assert main(["tune", "--trace", str(tmp_path / "a.json")]) == 0
    assert "split=test" in capsys.readouterr().err


@pytest.mark.parametrize(
    "rule, keywords, message",
    [
        (HDF, {}, "no constants"),
        (print, {}, "needs a Rule"),
        (Pressure, {"effort": 1e9}, "effort"),
        (Pressure, {"episodes": 1, "env_kwargs": {"load": 1e-9}}, "no jobs"),
        (Pressure, {"episodes": 1, "env_kwargs": {"max_rounds": 2}}, "unfinished"),
    ],
)
def test_what_cannot_be_tuned_is_refused(rule, keywords, message):
    with pytest.raises(InputError, match=message):
        tune(rule, **keywords)
