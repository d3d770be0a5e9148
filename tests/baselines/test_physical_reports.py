"""Reports on a trace in bytes and seconds, against figures worked out from the file itself."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import pytest

from playing import TOY
from reconf_baselines import ReleaseOrder, Report, benchmark, sweep
from reconf_baselines.evaluation import charts
from reconf_gym import InputError, read_trace
from reconf_gym.workloads import Mixture

# At 1 ms and 8 Gbps a unit is 1 MB. The flows end at 1, 2 and 7 ms.
FLOWS = "src,dst,bytes,start\n0,1,1000000,0\n2,3,1000,0.0001\n0,2,2500000,0.004\n"


@pytest.fixture
def trace(tmp_path):
    (tmp_path / "flows.csv").write_text(FLOWS)
    return {"trace": tmp_path / "flows.csv", "link_rate": "8Gbps"}


@pytest.fixture
def report(trace):
    return benchmark([ReleaseOrder()], "Reconf/Trace-v0", env_kwargs=trace | {"slot": "1ms"})


def test_the_measures_follow_from_the_files_bytes_and_seconds(report):
    two_links = 2e9  # bytes a second
    expected = {
        "mean_fct": (1 + 1.9 + 3) / 3000,
        "mean_slowdown": (1 + 1900 + 1.2) / 3,
        "offered_load": 3_501_000 / (two_links * 0.004),
        "utilisation": 3_501_000 / (two_links * 0.007),
        "inflation": 5_000_000 / 3_501_000,
        "slot": 0.001,
    }
    result = report["HDF"]
    assert {name: result.measures[name] for name in expected} == pytest.approx(expected)
    assert result.by_size["from_bytes"] == [0, 1e6] and result.by_size["flows"] == [1, 2]
    assert result.by_size["mean_slowdown"] == pytest.approx([1900, 1.1])
    assert result.by_size["p99_fct"] == pytest.approx([0.0019, 0.00298])
    assert result.mean_flow_time == pytest.approx(5 / 3)  # still in slots
    for said in "1.97 ms", "under 10 kB", "1,900.00", "by 42.8%", "span 4 ms, offered load 43.8%":
        assert said in str(report) and said in report.to_markdown()
    assert "mean flow" not in str(report)
    assert str(report).index("under 10 kB") < str(report).index("over HDF")


def test_it_is_stored_whole(report, tmp_path):
    (tmp_path / "report.json").write_text(report.to_json())
    assert Report.load(tmp_path) == report and str(Report.load(tmp_path)) == str(report)


def test_instances_in_slots_among_them_leave_the_report_in_slots(trace):
    physical = read_trace(trace["trace"], slot="1ms", link_rate="8Gbps")
    assert "mean_fct" not in benchmark({}, [physical, TOY])["HDF"].measures


def test_slots_of_different_lengths_are_compared_in_seconds(trace):
    with ThreadPoolExecutor(1) as pool:
        result = sweep(
            {}, "Reconf/Trace-v0", "slot", ["1ms", "100us"], env_kwargs=trace, executor=pool
        )
    seconds = [(1 + 1.9 + 3) / 3000, (1 + 0.1 + 2.5) / 3000]
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [float(row["mean_fct"]) for row in rows] == pytest.approx(seconds)
    assert "1.2 ms" in str(result) and "mean flow" not in str(result)
    line = charts.sweep_chart("slot", result, result.lags).axes[1].lines[0]
    assert list(line.get_xdata()) == [1e-4, 1e-3]
    assert line.get_ydata() == pytest.approx(seconds[::-1])


def test_set_ups_are_counted_and_each_flow_gets_a_row(trace, tmp_path):
    keywords = trace | {"slot": "1ms"}
    report = benchmark(
        {"=mine": ReleaseOrder()}, "Reconf/Trace-v0", env_kwargs=keywords, flows=True
    )
    assert report["HDF"].measures["setups"] == 3
    report.save_flows(tmp_path / "rows.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "rows.csv").read_text())))
    assert [row["policy"] for row in rows] == ["HDF"] * 3 + ["'=mine"] * 3
    second = [float(rows[1][name]) for name in ("job", "bytes", "fct", "slowdown")]
    assert second == pytest.approx([1, 1000, 0.0019, 1900])


def test_beside_a_coflows_times_slowdown_is_said_to_be_a_flows(trace):
    keywords = trace | {"slot": "1ms", "objective": "coflow"}
    header = benchmark({}, "Reconf/Trace-v0", env_kwargs=keywords).to_markdown().splitlines()[2]
    assert "mean CCT" in header and header.count("flow slowdown") == header.count("slowdown") == 2


@pytest.mark.parametrize(
    "change", [{"load": 0.01}, {"slot": "100us"}, {"duplex": True}, {"packet_rate": "1Gbps"}]
)
@pytest.mark.parametrize("mixed", [False, True])
def test_training_on_a_trace_is_refused_however_it_is_read_again(trace, change, mixed):
    keywords = trace | {"slot": "1ms"}
    seen = gym.make("Reconf/Trace-v0", **keywords, split="train").unwrapped.workload

    class Trained(ReleaseOrder):
        def provenance(self):
            return {"trace_part": (Mixture([seen]) if mixed else seen).trace_part}

    def is_noted(**more):
        report = benchmark([Trained()], "Reconf/Trace-v0", env_kwargs=keywords | change | more)
        return "was trained on jobs of this benchmark" in str(report)

    with pytest.raises(InputError, match="was trained on jobs of this benchmark"):
        is_noted()
    assert is_noted(split="train", train_fraction=1) and not is_noted(split="test")
