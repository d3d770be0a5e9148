"""The commands, as a user types them."""

import json
import os
import re
import shlex
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from playing import make
from reconf_agents import load_policy
from reconf_baselines import Pressure, Report
from reconf_cli import main
from reconf_cli.defaults import benchmark_policies
from reconf_cli.options import Problem
from reconf_cli.policies import named_policies

LOADING = "benchmark", "suite", "sweep --over load --values 1", "render --out a.gif"
LOADING += "paper --out p", "worst-case --out w"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def command(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return command


def test_the_default_table_has_the_baselines_and_the_shipped_agent(run):
    code, out, _ = run("benchmark --env Weighted-v0 --episodes 2 --bound --set horizon=10 --out r")
    assert code == 0 and out == f"{Report.load('r')}\n"
    assert {"HDF", "Pressure", "weighted"} < set(Report.load("r")) and "over bound" in out


def test_a_trace_with_json_and_a_users_own_module(run, tmp_path):
    (tmp_path / "flows.csv").write_text("src,dst,size,release\na,b,3,0\nb,c,1,0\nc,c,1,0\n")
    (tmp_path / "my_rules.py").write_text(
        "def oldest(seen):\n    print('noise')\n    return seen['alive']\n"
        "def broken(seen):\n    raise RuntimeError('no')\n"
    )
    code, out, err = run(
        "benchmark --trace flows.csv --json --policy m=my_rules:oldest:links my_rules:broken hdf"
    )
    results = json.loads(out)["results"]
    assert [results[name]["costs"] for name in results] == [[7], [None], [5]]
    assert code == 1 and "'my_rules:broken' failed in episode 0" in err and "dropped 1" in err
    assert "RuntimeError: no (my_rules.py:5)" in err


def test_the_facebook_trace_gets_our_best_policy_and_says_what_is_skipped(run, shared):
    trace = shared("traces/FB2010-1Hr-150-0.txt")
    with pytest.warns(UserWarning) as notes:
        names = benchmark_policies(Problem(trace=trace, slot="10ms", link_rate="10Gbps"))
    assert names == ["HDF", "ReleaseOrder", "Pressure", "universal"]
    skipped, coflows = (str(note.message) for note in notes)
    assert (
        "RemainingDensity DensityMatching MaxWeight" in skipped and "--objective coflow" in coflows
    )
    code, out, _ = run(
        f"benchmark --trace {trace} --slot 10ms --link-rate 10Gbps --policy {names[1]}"
    )
    assert code == 0 and "445,728,440" in out and "739,610,585" in out


def test_a_file_with_dependencies_gets_each_policys_time_to_finish(run):
    trace = Path(__file__).parents[2] / "examples" / "allreduce.goal"
    network = "--slot 5us --link-rate 400Gbps --delay 20us --duplex"
    code, out, _ = run(f"benchmark --trace {trace} {network} --policy CriticalPath")
    # Each of three iterations computes for 100 us, waits 20 us for circuits, and sends for 60 us.
    assert code == 0 and "time to finish" in out and "0.00054 s" in out
    assert "0.00048 s" in out  # CriticalPath builds the circuits while the ranks compute


def test_a_function_that_returns_a_policy_plays(run, tmp_path):
    (tmp_path / "loading.py").write_text(
        "from reconf_gym import Policy\n"
        "def load():\n"
        "    return Policy(lambda x: x['jobs'][:, 2] / x['jobs'][:, 1].clip(1), 'priority')\n"
    )
    out = run("benchmark --episodes 1 --set horizon=9 --json --policy m=loading:load")[1]
    assert json.loads(out)["results"]["m"]["ratio"] == 1


def test_a_folder_of_training_seeds_is_one_policy_and_a_copy_is_named(run):
    for seed, name in enumerate(["general", "simple"]):
        agent = load_policy(name)
        agent.training = {"seed": seed}
        agent.save(f"five/{seed}")
    assert len(named_policies(["mine=five"])["mine"]) == 2
    agent.save("five/2")
    assert "five/2 is a copy of five/1" in run("suite --policy mine=five")[2]


@pytest.mark.parametrize("algorithm, mode", [("PPO", "priority"), ("MaskablePPO", "sequential")])
def test_sb3_zip_files(run, algorithm, mode):
    import sb3_contrib
    import stable_baselines3

    build = getattr(stable_baselines3, algorithm, None) or getattr(sb3_contrib, algorithm)
    build("MultiInputPolicy", make("Simple", action_mode=mode, max_jobs=30), seed=0).save(
        "model.zip"
    )
    command = "benchmark --trust-pickle --env Simple-v0 --set horizon=3 --episodes 1"
    command += " --policy model.zip"
    if mode == "priority":
        code, _, err = run(command)
        assert code == 2 and "model.zip:priority" in err
        command += ":priority"
    code, out, _ = run(command)
    assert code == 0 and "is SB3's stock MultiInputPolicy" in out


def test_a_graph_policy_zip_is_not_held_to_its_training_rows(run):
    from stable_baselines3 import PPO

    from reconf_agents import GraphPolicy

    model = PPO(GraphPolicy, make("Simple", action_mode="matching", max_jobs=2), seed=0)
    model.save("model.zip")
    model.policy.to_agent("matching").save("agent")
    line = "benchmark --set horizon=9 --episodes 2 --json --policy a=agent z=model.zip:matching"
    out = run(f"{line} --trust-pickle")
    results = json.loads(out[1])["results"]
    assert results["a"]["run_costs"] == results["z"]["run_costs"]


@pytest.mark.parametrize(
    "line, cause",
    [
        ("benchmark --policy Presure", "did you mean 'Pressure'"),
        ("benchmark --policy nowhere:rule", "nowhere"),
        ("benchmark --policy missing.zip --trust-pickle", "missing.zip"),
        *((f"{line} --policy x.zip", "add --trust-pickle") for line in LOADING),
        ("benchmark --policy net.pt", "--policy mine:load"),
        ("benchmark --policy general --network Mine", "module:Name"),
        ("sweep --over load --values 0.5 --resume", "nothing to resume"),
        ("benchmark --trace missing.csv", "missing.csv"),
        ("benchmark --trace a.csv --env Simple-v0", "not both"),
        ("benchmark --set laod=1", "laod"),
        ("benchmark --set load", "NAME=VALUE"),
        ("benchmark --episodes many", "many"),
        ("benchmark --speed 0.5", "speed"),
        ("benchmark --sed 1", "--sed"),
        ("train --out run --method sgd", "method"),
        ("train", "--out"),
        ("sweep --over laod --values 1", "laod"),
        ("benchmark --policy Pressure:wieght=1", "did you mean 'weight'"),
        ("benchmark --policy Pressure:weight=1,work", "NAME=VALUE"),
        ("train --mix General-v0 nodes=12 --out run", "in quotes"),
        ("benchmark --flows", "--out"),
        ("benchmark --slots 10", "horizon=None"),
        ("tune --policy HDF", "no constants"),
        ("tune --policy my_rule.py", "--policy my_rule:MyRule"),
        ("tune --policy rules/mine.py:Mine", "current folder"),
        ("tune --out tuned", "writes no file"),
        ("benchmark --policy HDF,Pressure", "--policy with spaces"),
        ("sweep --over load --values 0.5,0.7", "--values with spaces"),
        ("sweep --over load --values 0.5, 0.7", "--values with spaces"),
        ("suite", "--policy"),
        ("suite --policy HDF --task genral", "general"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, line, cause):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err
    assert not list(tmp_path.iterdir())


def test_commas_are_not_blamed_where_they_belong(run):
    code, _, err = run("sweep --over degrees --values 1,2 1,4 --episodes 0 --policy HDF")
    assert code == 2 and "episodes" in err and "commas" not in err


def test_a_mode_given_for_the_env_is_never_ignored(run, tmp_path):
    (tmp_path / "scoring.py").write_text("def weight(seen):\n    return seen['jobs'][:, 2]\n")
    problem = "--set action_mode=priority horizon=5 --policy"
    code, out, _ = run(
        f"benchmark --episodes 1 --json {problem} scoring:weight scoring.py:weight:priority general"
    )
    errors = [result["error"] for result in json.loads(out)["results"].values()]
    assert code == 1 and "acts in links mode" in errors.pop(1) and errors == [None] * 3
    code, _, err = run(f"render --out a.png {problem} scoring:weight")
    assert code == 2 and "acts in links mode" in err


def test_advice_names_flags_and_works(run, tmp_path):
    (tmp_path / "flows.csv").write_text("src,dst,bytes,start\na,b,3,0\nb,c,1,0\nc,c,1,0\n")
    line = "benchmark --trace flows.csv --policy HDF"
    advice = " ".join(re.findall(r"--(?:slot|link-rate) \w+", run(line)[2]))
    code, _, err = run(f"{line} {advice}")
    assert (code, err.count("dropped 1")) == (0, 1)


def test_the_version_is_the_packages(run):
    assert run("--version")[1].strip() == metadata.version("reconf-gym")


def test_help_imports_nothing_heavy():
    script = """
import sys, reconf_cli
for command in reconf_cli._COMMANDS:
    reconf_cli.main([command.replace("_", "-"), "--help"])
assert "numpy" not in sys.modules
"""
    assert "--link-rate" in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize(
    "options, message",
    [
        ("--speed 2 --set speed=3", "speed is given twice"),
        ("--slot 10ms", "--slot needs --trace"),
        ("--env Datacenter-v0 --set sizes=web-search", "did you mean 'websearch'"),
        ("--trace one.csv --set train_fraction=0.8", "train_fraction needs split"),
    ],
)
def test_no_option_is_silently_ignored(run, tmp_path, options, message):
    (tmp_path / "one.csv").write_text("src,dst,size,release\na,b,3,0\n")
    code, out, err = run(f"benchmark {options}")
    assert (code, out) == (2, "") and message in err


def test_worst_case_keeps_the_other_results_when_a_policy_fails(run, tmp_path):
    (tmp_path / "faulty.py").write_text("def broken(seen):\n    raise RuntimeError('no')\n")
    code, out, err = run("worst-case --out w --jobs 3 --steps 2 --policy faulty:broken HDF")
    assert code == 1 and "faulty:broken: the policy failed" in err and "faulty.py:2" in err
    assert out.count("| HDF ") == 3 and "faulty" not in out


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
def test_what_c_code_prints_stays_out_of_the_results():
    code = (
        "import ctypes; from reconf_cli.streams import stdout_kept_for_results\n"
        "with stdout_kept_for_results(): ctypes.CDLL(None).printf(b'noise')\n"
        "print('result')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("result\n", "noise")


@pytest.mark.parametrize(
    "problem, expected",
    [
        ("--delay 2", "Eclipse"),
        ("--env Coflow-v0", "Sincronia"),
    ],
)
def test_the_default_policies_suit_the_env(run, problem, expected):
    code, out, _ = run(f"benchmark {problem} --set horizon=10 --episodes 1 --json")
    assert code == 0 and expected in json.loads(out)["results"]


def test_constants_limits_and_flows_reach_the_benchmark(run, tmp_path):
    (tmp_path / "queue.csv").write_text("src,dst,size,release\na,b,3,0\na,b,1,0\n")
    line = "benchmark --trace queue.csv --json --policy Pressure long=Pressure:remaining=-1,work=0"
    results = json.loads(run(f"{line} --flows --out r")[1])["results"]
    assert [results[name]["costs"] for name in ("Pressure", "long")] == [[5], [7]]
    assert len((tmp_path / "r" / "per-flow.csv").read_text().splitlines()) == 1 + 3 * 2
    assert json.loads(run(f"{line} --max-rounds 3")[1])["results"]["HDF"]["unfinished"] == 1


def test_the_suite_command_runs_in_other_processes(run):
    code, out, _ = run("suite --policy Pressure --task simple --episodes 2")
    assert code == 0 and out.count("1.0000 to 1.0000") == 2  # it is that task's tuned rule


@pytest.mark.parametrize("label", ["", "mine="])
def test_a_baseline_can_be_named_as_python_prints_it(label):
    rule = Pressure(weight=0.3, work=0.7)
    (named,) = named_policies([f"{label}{rule!r}"]).items()
    assert named[0] == (label[:-1] or "Pressure:weight=0.3,work=0.7")
    assert repr(named[1]) == repr(rule) and list(named_policies(["HDF()"])) == ["HDF"]
