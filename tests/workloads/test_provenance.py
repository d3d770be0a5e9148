"""What reports and checkpoints record of a workload or a policy."""

import inspect

import gymnasium as gym
import pytest

from playing import NAMES, TOY, make
from reconf_gym import Network, Policy
from reconf_gym.io import plain_data
from reconf_gym.workloads import (
    BurstyArrivals,
    CdfSizes,
    Coflows,
    HotspotPairs,
    IncastPairs,
    MatrixPairs,
    Mixture,
    PowerLawSizes,
    SkewedPairs,
    Traffic,
)


@pytest.mark.parametrize("name", NAMES)
def test_a_new_attribute_changes_no_description(name):
    workload = make(name).unwrapped.workload
    before = plain_data(workload)
    for each in workload, *workload.provenance().values():
        if hasattr(each, "provenance") and each is not TOY:
            vars(each).update(cache=1, _cache=2)
    assert plain_data(workload) == before and '"_' not in str(before).replace("'", '"')


@pytest.mark.parametrize("kind", [Traffic, Coflows])
def test_a_generator_states_its_constructors_arguments(kind):
    assert kind().provenance().keys() == inspect.signature(kind).parameters.keys()


def test_every_parameter_of_a_part_is_stated():
    parts = [
        *(PowerLawSizes(40), PowerLawSizes(41), PowerLawSizes(40, 1)),
        *(CdfSizes(), CdfSizes("hadoop"), CdfSizes(unit_bytes=9), CdfSizes(interpolate=False)),
        *(SkewedPairs(), SkewedPairs(1), IncastPairs(), IncastPairs(2)),
        *(HotspotPairs(), HotspotPairs(2), HotspotPairs(share=1)),
        *(MatrixPairs([[0, 1], [1, 0]]), MatrixPairs([[0, 1], [2, 0]])),
        *(BurstyArrivals(), BurstyArrivals(2), Mixture([Traffic()]), Mixture([Coflows()])),
        *(Mixture([Traffic()], [2]), Mixture([Traffic()], networks=[Network(delay=1)])),
    ]
    assert len({str(plain_data(part)) for part in parts}) == len(parts)


def test_a_windowed_trace_is_described_by_all_its_jobs():
    def described(instance):
        env = gym.make("Reconf/Trace-v0", instance=instance, window=2, split="train")
        return plain_data(Mixture([env.unwrapped.workload]))

    assert described(TOY) == described(TOY.replace())
    assert described(TOY) != described(TOY.replace(size=[3, 5, 2, 2, 2]))


def test_a_torch_module_is_described_by_its_class_and_weights():
    import torch

    net = torch.nn.Linear(4, 1)

    class Holder:
        def __init__(self):
            self.net = net

        def predict(self, observation): ...

    def described():
        models = net, net.forward, Holder(), lambda seen: net(seen)
        return [[*Policy(each, "priority").provenance()["networks"].values()] for each in models]

    before = described()
    assert before == [[{"class": "Linear", "weights": before[0][0]["weights"]}]] * 4 == described()
    net.bias.data += 1e-3
    assert all(new != old for new, old in zip(described(), before, strict=True))
