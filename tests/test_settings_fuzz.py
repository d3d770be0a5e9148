"""A setting of the wrong kind or size is refused with an `InputError`, or else it works."""

import contextlib
import inspect
import math

import gymnasium as gym
import numpy as np
import pytest

from playing import NAMES, SHORT, TOY
from reconf_baselines import HDF, benchmark, optimum_bound
from reconf_gym import InputError, Instance, Network, read_trace
from reconf_gym.traces import fit_network
from reconf_gym.workloads import CdfSizes, Coflows, MatrixPairs, Mixture, Traffic, collective
from reconf_gym.wrappers import Residual

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

JUNK = [
    *(None, True, -1, 0.5, math.nan, math.inf, 1e300, 10**30),
    *("", "x", b"x", [], [[1]], [None], {}, {1: 2}, object(), np.array([1, 2])),
]


def escapes(call, names):
    """Return what `call` raises, other than `InputError`, given each junk value for each name."""
    found = {}
    for name in names:
        for value in JUNK:
            try:
                with contextlib.suppress(InputError):
                    call(**{name: value})
            except Exception as error:
                found.setdefault(name, f"{value!r}: {error!r}")
    return found


@pytest.mark.parametrize("name", [*NAMES, "CircuitContinuous"])
def test_an_ids_keywords(name):
    plain = name.removesuffix("Continuous")

    def start(**keywords):
        env = gym.make(f"Reconf/{name}-v0", disable_env_checker=True, **SHORT[plain] | keywords)
        env.reset(seed=0)
        return env

    known = start().unwrapped.scenario.keywords
    common = gym.make("Reconf/LowerBound-v0").unwrapped.scenario.keywords.keys() - {"L"}
    own = known.keys() - common if name == plain else {"reward", "reward_unit"}
    # Gymnasium reads the render mode itself, before the env does.
    names = known.keys() - {"render_mode"} if name in ("Hybrid", "Trace") else own
    assert names and escapes(start, sorted(names)) == {}


def drawn(kind, **usual):
    return lambda **changes: kind(**usual | changes)(np.random.default_rng(0))


@pytest.fixture
def calls(tmp_path):
    (path := tmp_path / "flows.csv").write_text("src,dst,bytes,start\n0,1,9000,0\n1,2,50,0.01\n")
    units = {"slot": "1ms", "link_rate": "8Gbps"}
    short = {"env": "Reconf/Simple-v0", "episodes": 1, "progress": False}
    endless = short | {"env_kwargs": {"horizon": None}, "warmup": 2, "slots": 4}
    jobs = {"degrees": [1, 1], "src": [0], "dst": [1], "size": [1], "release": [0]}
    usual = {
        Network: {},
        Instance: jobs,
        CdfSizes: {},
        MatrixPairs: {},
        collective: {"kind": "ring", "racks": 2},
        Residual: {"env": gym.make("Reconf/Simple-v0"), "base": HDF()},
        read_trace: {"path": path, **units},
        fit_network: {"instance": read_trace(path, **units), "packet_rate": "1Gbps"},
        optimum_bound: {"instance": TOY},
        benchmark: {"policies": {}, **endless},
    }
    return {
        function: lambda function=function, **changes: function(**usual[function] | changes)
        for function in usual
    } | {
        Traffic: drawn(Traffic, horizon=3),
        Coflows: drawn(Coflows, horizon=3),
        Mixture: drawn(Mixture, kinds=[Traffic(horizon=3)]),
    }


def test_the_arguments_of_functions_and_classes(calls):
    found = {
        function.__name__: escapes(
            call, inspect.signature(function).parameters.keys() - {"progress"}
        )
        for function, call in calls.items()
    }
    assert {name: each for name, each in found.items() if each} == {}
