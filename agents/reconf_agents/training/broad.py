"""The mix named "broad", on which `universal` is trained: the env ids, and random kinds of traffic
on random networks. Any change here gives that command another agent."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reconf_agents.training.seeds import TRAINING
from reconf_agents.training.sources import CUSTOM, Kind
from reconf_gym import workloads
from reconf_gym.workloads import CdfSizes, Coflows, Collectives, PowerLawSizes, Traffic

_DRAWN = 200  # kinds for each head
_WEIGHTS = [1] * 4 + [(1, 2, 4, 8)] * 3 + [(1, 2), (1, 10), (1, 2, 3, 4, 5), (0.1, 1, 3, 30)]
_DEGREES = [1] * 5 + [2] * 3 + [3, 4, (1, 2), (1, 2, 4), (1, 4), (2, 8)]
_SPEEDS = [1] * 10 + [1.5, 2]


class _Dice:
    def __init__(self, head: int) -> None:
        self._rng = np.random.default_rng([TRAINING.start, head])

    def one_of(self, *choices: Any) -> Any:
        return choices[self._rng.integers(len(choices))]

    def between(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform."""
        return round(low * (high / low) ** self._rng.random(), 2)

    def whole(self, low: int, high: int) -> int:
        return round(self.between(low, high))


def _traffic(dice: _Dice, mean_size: float, load: float, rate: int = 1, jobs: int = 500) -> Traffic:
    """Return traffic whose jobs have about that size, for long enough to hold about so many."""
    cdf = dice.one_of("websearch", "websearch", "hadoop")
    sizes = dice.one_of(
        CdfSizes(cdf, CdfSizes(cdf).mean_bytes / mean_size),
        PowerLawSizes(round(2 * mean_size - 1), 0),
        PowerLawSizes(round(4 * mean_size), 1),
        PowerLawSizes(min(round(mean_size**2), 100 * rate) + 1, 1.6),
    )
    pairs = dice.one_of(
        *[workloads.UniformPairs()] * 4,
        *[workloads.SkewedPairs(dice.between(0.3, 1.5))] * 3,
        workloads.HotspotPairs(dice.whole(1, 3), dice.between(0.2, 0.6)),
        workloads.IncastPairs(dice.whole(1, 3)),
    )
    traffic = Traffic(
        nodes=dice.whole(5, 40),
        degrees=dice.one_of(*_DEGREES),
        weights=dice.one_of(*_WEIGHTS),
        sizes=PowerLawSizes(1) if mean_size == 1 else sizes,
        pairs=pairs,
        arrivals=dice.one_of(
            workloads.PoissonArrivals(), workloads.BurstyArrivals(dice.between(1.5, 8))
        ),
        load=load,
        load_on="busiest",
        horizon=100,
        duplex=dice.one_of(False, False, False, True),
        circuit_rate=rate,
    )
    return traffic.replace(horizon=int(np.clip(100 * jobs / traffic.typical_jobs, 40, 500)))


def _coflows(dice: _Dice, load: float, rate: int = 1) -> Coflows:
    return Coflows(
        nodes=dice.whole(5, 20),
        degrees=dice.one_of(1, 1, 1, 2, 3, (1, 2)),
        max_size=dice.whole(2, 48) * rate,
        size_exponent=dice.between(1, 2) / rate**0.3,
        width_exponent=dice.between(1.2, 2.5),
        weights=dice.one_of(*_WEIGHTS),
        load=load * rate**0.5,
        horizon=dice.whole(60, 150),
    )


def _paper(dice: _Dice) -> Kind:
    speed = dice.one_of(*_SPEEDS)
    load = speed * dice.between(0.6, 1.15)
    size = dice.one_of(1, dice.between(1.5, 5), dice.between(1.5, 5), dice.between(5, 30))
    workload = dice.one_of(*[_traffic(dice, size, load)] * 9, _coflows(dice, load * 0.8))
    return {"workload": workload, "speed": speed}


def _circuits(dice: _Dice) -> Kind:
    delay, rate = dice.one_of(0, *[dice.whole(1, 48)] * 15), dice.one_of(*[1] * 7, 4)
    size, rate = dice.between(1.5, 40), rate if delay else dice.whole(2, 10)
    load = dice.between(0.5, 1.1) * (size / (size + delay)) ** 0.5
    workload = dice.one_of(*[_traffic(dice, size * rate, load, rate)] * 11, _coflows(dice, load))
    return {
        "workload": workload,
        "speed": dice.one_of(*_SPEEDS),
        "delay": delay,
        "circuit_rate": rate,
    }


def _packets(dice: _Dice) -> Kind:
    delay, rate = dice.one_of(0, *[dice.whole(1, 24)] * 11), dice.one_of(2, 4, 8, 10, 10, 20, 40)
    size, packets = dice.between(1.5, 25), dice.one_of(1, 1, 1, max(rate // 4, 1))
    load = dice.between(0.5, 1.1) * (size / (size + delay)) ** 0.3
    network = {"delay": delay, "circuit_rate": rate, "packet_rate": packets}
    return {"workload": _traffic(dice, size * rate, load, rate), **network}


def _stops(dice: _Dice) -> Kind:
    delay, size = dice.whole(1, 20), dice.between(2, 40)
    rate, packets = dice.one_of((1, 0), (1, 0), (1, 0), (4, 0), (10, 1), (dice.whole(2, 20), 1))
    load = dice.between(0.3, 0.9) * (size / (size + delay)) ** 0.5
    network = {"delay": delay, "circuit_rate": rate, "packet_rate": packets, "all_stop": True}
    return {"workload": _traffic(dice, size * rate, load, rate, jobs=250), **network}


def _any_network(dice: _Dice) -> Kind:
    rate, packets = dice.one_of(*[(1, 0)] * 5, (4, 0), (4, 1), (10, 1))
    delay = dice.one_of(0, *[dice.whole(1, 16)] * 7)
    stops = dice.one_of(*[False] * 7, delay > 0)
    return {"delay": delay, "circuit_rate": rate, "packet_rate": packets, "all_stop": stops}


def _groups(dice: _Dice) -> Kind:
    load = dice.between(0.5, 1.1)
    lone = _traffic(dice, dice.between(1.5, 10), load)  # each job is a coflow
    return {"workload": dice.one_of(*[_coflows(dice, load)] * 4, lone), "objective": "coflow"}


def _grouped_circuits(dice: _Dice) -> Kind:
    network = _any_network(dice)
    rate = network["circuit_rate"]
    network["delay"] = max(network["delay"], int(rate == 1))
    load = dice.between(0.4, 0.9) * (4 / (4 + network["delay"])) ** 0.5
    lone = _traffic(dice, dice.between(2, 30) * rate, load, rate, jobs=250)
    workload = dice.one_of(*[_coflows(dice, load, rate)] * 3, lone)
    return {"workload": workload, "objective": "coflow", **network}


def _stages(dice: _Dice) -> Kind:
    network, nodes, gap = _any_network(dice), dice.whole(8, 20), dice.whole(2, 24)
    rounds = dice.whole(2, 24)
    size = rounds * network["circuit_rate"]
    rate = dice.between(0.15, 0.45) * nodes / 16 / (rounds + network["delay"] / 2)
    # An agent cannot tell a makespan from a flow time. With stages, the first is the usual aim.
    objective, horizon = dice.one_of(*["coflow"] * 4, "makespan"), round(dice.whole(6, 12) / rate)
    if objective == "makespan" or dice.one_of(True, False, False, False):
        rate, horizon = dice.between(2, 6), 1
    runs = Collectives(
        nodes=nodes,
        degrees=dice.one_of(1, 1, 2, 2, 3),
        arrival_rate=rate,
        horizon=horizon,
        kinds=dice.one_of(*[("ring", "all-to-all", "pipeline")] * 3, "ring", "all-to-all"),
        racks=range(2, dice.whole(5, 9)),
        iterations=range(1, dice.whole(3, 5)),
        gap=range(gap // 2, 2 * gap),
        size=range(size // 2, size * 3 // 2),
        weights=dice.one_of(*_WEIGHTS),
    )
    return {"workload": runs, "objective": objective, **network}


def _own(env: str, share: float, **keywords: Any) -> Kind:
    return {"env": f"Reconf/{env}-v0", "share": share, **keywords}


# For each head: its share of the rounds, how to draw a kind, and the ids that it also trains on.
# An id's share is counted in tenths of what the drawn kinds get together.
_HEADS: list[tuple[float, Callable[[_Dice], Kind], list[Kind]]] = [
    (
        17,
        _paper,
        [
            _own("Simple", 1),
            _own("Weighted", 3),
            _own("Weighted", 1, load=1.05),
            _own("Weighted", 1, horizon=1000),
            _own("General", 3),
            _own("General", 2, degrees=2, horizon=700),
            _own("Datacenter", 1, nodes=32),
        ],
    ),
    (7, _circuits, [_own("Circuit", 7), _own("Circuit", 1, delay=32)]),
    (3.5, _packets, [_own("Hybrid", 8)]),
    (1.5, _stops, [_own("Circuit", 1, all_stop=True), _own("Hybrid", 1, all_stop=True)]),
    (1, _groups, [_own("Coflow", 5)]),
    (1, _grouped_circuits, [_own("Coflow", 1, delay=2)]),
    (2, _stages, [_own("Collective", 4), _own("Collective", 2, degrees=2)]),
]


def kinds() -> list[Kind]:
    mix = []
    for head, (share, draw, own) in enumerate(_HEADS):
        dice, unit = _Dice(head), share / (10 + sum(kind["share"] for kind in own))
        mix += [kind | {"share": unit * kind["share"]} for kind in own]
        mix += [{"env": CUSTOM, "share": unit * 10 / _DRAWN, **draw(dice)} for _ in range(_DRAWN)]
    return mix
