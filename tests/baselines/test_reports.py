"""A report is stored whole, refused if damaged, and readable whatever its names."""

import copy
import dataclasses
import io
import json
import sys
from pathlib import Path

import pytest

from playing import STORED, TOY
from reconf_baselines import Pressure, Report, benchmark
from reconf_baselines.evaluation import charts
from reconf_cli import main
from reconf_gym import InputError, Instance


def places(value, path=()):
    """Every place in a JSON document, with only the first item of each list."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value))[:1]:
            yield (*path, key)
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("sample", sorted(STORED.glob("report-*.json")), ids=lambda p: p.name)
def test_any_field_missing_or_retyped_is_refused_or_harmless(sample, tmp_path, monkeypatch):
    monkeypatch.setattr("reconf_baselines.evaluation.statistics.interval", lambda *_: (1, 1))
    document, path = json.loads(sample.read_text()), tmp_path / "report.json"
    for result in document["results"].values():
        result["curves"] = {name: [x[:2], y[:2]] for name, (x, y) in result["curves"].items()}
    whole, refused = Report.load(sample), 0
    for *parents, last in places(document):
        for replacement in "missing", "7", [[]], {"a": 1}:
            holder = damaged = copy.deepcopy(document)
            for key in parents:
                holder = holder[key]
            holder[last] = replacement
            if replacement == "missing":
                del holder[last]
            path.write_text(json.dumps(damaged))
            try:
                report = Report.load(path)
            except InputError as error:
                refused += 1
                assert str(error).startswith(str(path))
                continue
            assert report.to_markdown() and report.to_csv() and report.to_json()
            assert all(report[name].ratio == whole[name].ratio for name in report)
    assert refused > 100


def test_sixty_one_policies_are_all_in_the_legend_and_look_different():
    one = benchmark({}, [TOY])
    names = ["HDF", *(f"policy number {index}" for index in range(60))]
    results = [dataclasses.replace(one["HDF"], name=name) for name in names]
    figure = charts._curves(Report(results, one.settings, None), "backlog")
    figure.canvas.draw()
    entries = figure.legends[0].get_texts()
    assert [entry.get_text() for entry in entries] == names
    corners = (corner for entry in entries for corner in entry.get_window_extent().corners())
    assert all(figure.bbox.contains(*corner) for corner in corners)
    lines = figure.axes[0].lines
    assert len({(line.get_color(), str(line._unscaled_dash_pattern)) for line in lines}) == 61


def test_a_name_cannot_reverse_the_figures_beside_it():
    report = benchmark({"a\u202eb\u2067c": Pressure()}, [TOY])
    forms = str(report), report.to_csv(), report.to_markdown(), report.to_latex()
    assert all("a b c" in form for form in (*forms, report._repr_html_()))


def test_a_terminal_that_cannot_show_a_name_gets_escapes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(charts, "save_report_charts", lambda *_: [])
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown := io.BytesIO(), "cp1252"))
    Path("流量.csv").write_text("src,dst,size,release\na,b,3,0\n")
    assert main(["benchmark", "--trace", "流量.csv", "--policy", "HDF", "--out", "r"]) == 0
    sys.stdout.flush()
    assert rb"\u6d41\u91cf.csv" in shown.getvalue() and "流量.csv" in str(Report.load("r"))


def test_without_jobs_nothing_is_compared():
    table = str(benchmark([Pressure()], "Reconf/Simple-v0", 3, env_kwargs={"load": 1e-9}))
    assert "there were no jobs" in table and "1.000" not in table


def test_the_note_on_an_unfinished_policy_names_max_rounds():
    idle = str(benchmark({"idle": lambda seen: 0 * seen["alive"]}, [TOY]))
    assert "moved nothing" in idle and "raise max_rounds" in idle
    cut_short = str(benchmark({}, [TOY], max_rounds=2))
    assert "moved nothing" not in cut_short and "raise max_rounds" in cut_short


def test_a_network_has_set_ups_and_a_bound_of_its_own():
    jobs = Instance.from_jobs([1] * 3, [(0, 1, 4, 0, 1), (1, 2, 1, 3, 1)])
    report = benchmark({}, [jobs], env_kwargs={"delay": 2})
    assert (report["HDF"].costs.tolist(), report["HDF"].measures) == ([11 + 3], {"setups": 3})
    fast = benchmark({}, [jobs], env_kwargs={"circuit_rate": 4}, bound=True)
    assert 0 < fast.bounds[0] <= fast["HDF"].costs[0] == 2


def test_coflows_are_timed_to_their_last_job():
    jobs = Instance([1] * 3, [0, 0, 0], [1, 2, 1], [2, 2, 3], [0] * 3, group=[0, 0, 1])
    report = benchmark({}, [jobs], env_kwargs={"objective": "coflow"})
    assert report["HDF"].measures["mean_coflow_time"] == (4 + 7) / 2
    assert "mean coflow" in str(report)


def test_with_stages_a_flow_counts_from_its_real_release_and_a_run_from_its_stated_one():
    stages = {"stage": ["a", "b"], "after": {"b": ["a"]}, "gap": {"b": 4}}
    run = Instance.from_jobs([1] * 3, [(0, 1, 2, 0), (1, 2, 1, 0)], group=[0, 0], **stages)
    # The jobs end at 5 and 13, and the second is released at 9.
    result = benchmark({}, [run], env_kwargs={"delay": 3, "objective": "coflow"})["HDF"]
    assert result.mean_flow_time == (5 + 4) / 2
    assert result.measures["slots_to_finish"] == result.measures["mean_coflow_time"] == 13


def test_a_long_episode_reports_its_progress_on_the_way(monkeypatch):
    monkeypatch.setattr("reconf_gym.policies.compiled.SECONDS_BETWEEN_REPORTS", -1)
    shares = []
    queue = Instance.from_jobs([1, 1], [(0, 1, 1, 0)] * 2000)
    benchmark([Pressure()], [queue], reference="Pressure", progress=shares.append)
    assert shares == sorted(shares) and len({share for share in shares if 0 < share < 1}) > 2
