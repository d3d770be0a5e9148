"""No command changes a file that it did not write, and each can rewrite its own."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from playing import STORED, TOY
from reconf_baselines import HDF, Pressure, Report, benchmark, suite, sweep
from reconf_baselines.evaluation import charts
from reconf_baselines.standard.scores import Scores
from reconf_cli import main
from reconf_gym import InputError
from reconf_gym.io import Output, written_whole

NAMES = "main", "a", "b", re.compile(r"extra-\d")


@pytest.fixture(autouse=True)
def in_a_folder_and_without_drawing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(charts, "save_figure", lambda _, path: path.write_text("a picture"))


def contents(folder="."):
    return {x.name: x.read_text() for x in Path(folder).glob("[!.]*") if x.is_file()}


def write(text, *names):
    with Output(".", *NAMES).draft() as draft:
        for name in names:
            (draft / name).write_text(text)


@pytest.mark.parametrize(
    "line, name",
    [
        ("benchmark --out .", "report.md"),
        ("benchmark --out .", "table.tex"),
        ("benchmark --out . --flows", "per-flow.csv"),
        ("sweep --over load --values 0.5 --out .", "report-7.json"),
        ("suite --policy HDF --out .", "suite.png"),
        ("suite --leaderboard page.md", "page.md"),
        ("render --out a.gif", "a.gif"),
        ("worst-case --out .", "HDF-2.json"),
    ],
)
def test_a_users_file_is_refused_before_the_work(line, name, capsys):
    Path(name).write_text("mine")
    assert main(line.split()) == 2 and name in capsys.readouterr().err
    assert contents() == {name: "mine"}


def test_a_report_replaces_its_own_files_and_no_others():
    benchmark({}, [TOY], flows=True).save(".")
    benchmark([Pressure()], [TOY]).save(".")
    assert "per-flow.csv" not in contents() and "Pressure" in Report.load(".")
    Path("per-flow.csv").write_text("mine")
    benchmark({}, [TOY]).save(".")
    Path("table.tex").write_text(contents()["table.tex"] + "% my edit")
    before = contents()
    with pytest.raises(InputError, match=r"table\.tex is not as reconf-gym wrote it"):
        benchmark([Pressure()], [TOY]).save(".")
    assert contents() == before and before["per-flow.csv"] == "mine"


def test_released_folders_open_and_are_written_again():
    for name in "benchmark", "sweep", "suite":
        shutil.copytree(STORED / f"{name}-2", name)
    assert Report.load("benchmark")["ReleaseOrder"].ratio == 9 / 6
    assert Report.load("sweep/report-1.json").settings["speed"] == "3/2"
    assert Scores.load("suite").overall("HDF").tasks == ("lower-bound",)
    benchmark({}, [TOY]).save("benchmark")
    with ThreadPoolExecutor(1) as pool:
        sweep({}, "Reconf/Simple-v0", "load", [0.1], episodes=1, executor=pool, out="sweep")
        scores = suite([HDF()], "general", episodes=1, executor=pool, out="suite")
    assert "per-flow.csv" not in contents("benchmark") and "report-1.json" not in contents("sweep")
    assert dict(Scores.load("suite")) == dict(scores)


def test_a_killed_runs_scratch_goes_and_another_commands_stays():
    write("old", "main")
    killed = [Output(".", *NAMES).draft(), written_whole("a"), written_whole("other")]
    (killed[0].__enter__() / "a").write_text("half")
    scratch = [each.__enter__() for each in killed[1:]]
    for path in scratch:
        path.write_text("half")
    Output(".", *NAMES)
    assert {path.name for path in Path().iterdir()} == {
        "main",
        ".reconf-gym-files",
        scratch[1].name,
    }


@pytest.mark.parametrize("failing_move", range(8))
def test_old_and_new_files_are_never_side_by_side(monkeypatch, failing_move):
    write("old", "main", "a", "b", "extra-1")
    Path("mine").write_text("mine")
    before, replace, moments = contents(), Path.replace, []

    def watched(source, destination):
        moments.append(set(contents().values()) - {"mine"})
        if len(moments) == failing_move + 1:
            raise PermissionError(13, "open in another program")
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", watched)
    try:
        write("new", "main", "a", "b")
    except InputError:
        assert failing_move < 7 and contents() == before
    else:
        assert contents() == {"main": "new", "a": "new", "b": "new", "mine": "mine"}
    assert all(len(moment) <= 1 for moment in moments) and not list(Path().glob(".unfinished*"))
    monkeypatch.setattr(Path, "replace", replace)
    write("newer", "main")  # whichever files were left are still known as ours


def test_an_interrupted_save_leaves_the_old_report(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    benchmark({}, [TOY]).save(".", charts=False)
    before = contents()
    monkeypatch.setattr(charts, "save_report_charts", interrupt)
    with pytest.raises(KeyboardInterrupt):
        benchmark([Pressure()], [TOY]).save(".")
    assert contents() == before
