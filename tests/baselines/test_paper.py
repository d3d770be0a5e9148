"""`reconf-gym paper`, in its quick setting."""

import csv
import re

import numpy as np
import pytest
from PIL import Image

from oracles import reference
from oracles.exhaustive import lower_bound_costs
from reconf_baselines import HDF, optimum, reproduce_paper
from reconf_baselines.theory.family import Family
from reconf_baselines.theory.paper.lower_bound import lower_bound
from reconf_cli import main
from reconf_gym import InputError


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper") / "new"
    assert main(["paper", "--out", str(out), "--quick"]) == 0
    return out


def table(folder, name):
    return list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))


def test_the_page_links_every_file(folder):
    page = (folder / "paper.md").read_text()
    linked = set(re.findall(r"\]\((.+?)\)", page))
    assert linked | {"paper.md"} == {path.name for path in folder.glob("[!.]*")}
    assert len(linked) == 8
    assert "quick run" in page
    for path in folder.glob("*.png"):
        assert np.asarray(Image.open(path)).std() > 10


def test_lower_bound_data_agrees_with_dynamic_programming(folder):
    rows = [row for row in table(folder, "lower-bound") if (row["L"], row["speed"]) == ("16", "1")]
    costs = {row["policy"]: float(row["mean_flow_time"]) for row in rows}
    best, _, online, _ = lower_bound_costs(4)
    assert set(costs) == {"HDF", "Pressure", "universal", "best online policy"}
    assert min(costs.values()) == costs["best online policy"] == online
    assert costs["HDF"] == (116 + 52) / 2
    assert all(float(row["ratio"]) == costs[row["policy"]] / best for row in rows)


def test_the_full_size_slope_is_near_a_half():
    slope = re.search(r"\| HDF +\| +1 \| .* \| (.*) \|", lower_bound({"HDF": HDF()}, False).text)
    assert 0.43 < float(slope[1]) <= 0.5


def test_speed_data_respects_the_optimum_and_the_guarantee(folder):
    rows = table(folder, "speed")
    hdf = {
        float(row["speed"]): row
        for row in rows
        if (row["instances"], row["cost"]) == ("unit jobs", "HDF")
    }
    assert (min(hdf), max(hdf)) == (1, 4)
    assert float(hdf[1]["mean_ratio"]) >= 1 > float(hdf[4]["largest_ratio"])
    waits = {row["speed"]: float(row["mean_ratio"]) for row in rows if "wait" in row["cost"]}
    assert waits["2.0"] == 0 < waits["2.1"]


def test_the_page_states_the_smallest_slack(folder):
    smallest = min(float(row["smallest_slack"]) for row in table(folder, "certificates"))
    assert smallest >= 0
    assert f"was {smallest:.3f} slots" in (folder / "paper.md").read_text()


def test_completion_data_holds_the_optimum(folder):
    row = table(folder, "completion")[0]
    instance = Family(8).draw(np.random.default_rng(int(row["seed"])))
    assert float(row["optimum"]) == optimum(instance, solver="highs").schedule.cost("completion")
    for rule in "HDF", "StretchedHDF":
        assert float(row[rule]) == reference.run(instance, rule)[1]["completion"]


def test_bad_arguments_fail_before_any_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        reproduce_paper(tmp_path / "file")
    with pytest.raises(InputError, match="map names to policies"):
        reproduce_paper(tmp_path / "out", [HDF()])
    with pytest.raises(InputError, match="HDF is the name of a policy that is always shown"):
        reproduce_paper(tmp_path / "out", {"HDF": lambda observation: observation["alive"]})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["paper.md", "speed.csv", "lower-bound.png"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} .* would be replaced"):
        reproduce_paper(tmp_path, quick=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_policy_that_fails_is_named_and_left_out():
    with pytest.warns(UserWarning, match="'broken' failed"):
        result = lower_bound({"broken": lambda _: 1 / 0, "HDF": HDF()}, quick=True)
    assert {row[0] for row in result.rows} == {"HDF", "best online policy"}
    assert "ZeroDivisionError" in result.text
