"""Public traces, against job counts and costs from an independent implementation."""

import numpy as np
import pytest

from reconf_baselines import HDF, ReleaseOrder
from reconf_gym import InputError, simulate
from reconf_gym.traces import TraceWarning, offered_load, read_trace
from reconf_gym.workloads import CdfSizes, MatrixPairs

EXPECTED = {  # file, slot, link rate, degree, hosts per node: jobs, HDF, release order
    ("FB2010-1Hr-150-0.txt", "10ms", "1Gbps", 2, 1): (701_486, 4_465_286_053, 15_480_344_857),
    ("FB2010-weight0.txt", "10ms", "10Gbps", 2, 1): (701_486, 496_490_280, 821_301_713),
    ("sincronia_526.txt", "1ms", "10Gbps", 2, 1): (5_249, 460_633, 954_754),
    ("websearch_1perc_648hosts.htsim", "100us", "10Gbps", 1, 6): (4_361, 83_081, 132_214),
    ("datamining_1perc_648hosts.htsim", "100us", "10Gbps", 2, 6): (10_383, 345_552, 1_967_384),
    ("hpcc_cachefollower.txt", "10us", "100Gbps", 2, 1): (31_259, 619_806, 1_239_715),
    ("netbench_flow_completion.csv.log", "100us", "10Gbps", 1, 1): (3_126, 122_229, 329_079),
}


@pytest.mark.filterwarnings("ignore:.*within one node")
@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case[0]}-{case[2]}")
def test_jobs_and_costs(shared, case):
    name, slot, link_rate, degree, hosts = case
    instance = read_trace(
        shared(f"traces/{name}"),
        slot=slot,
        link_rate=link_rate,
        degree=degree,
        hosts_per_node=hosts,
    )
    costs = (simulate(instance, policy).flow_time for policy in (HDF(), ReleaseOrder()))
    assert (len(instance), *costs) == EXPECTED[case]


def test_hpccs_sample_has_more_rows_than_it_announces(shared):
    with pytest.warns(TraceWarning, match="ignored 254 more"):
        instance = read_trace(shared("traces/hpcc_flow.txt"), slot="1ms", link_rate="100Gbps")
    assert instance.size.tolist() == [16, 16]


@pytest.mark.parametrize("format", [None, "hpcc"])
def test_ns3_rdma_is_not_taken_for_hpcc(shared, format):
    path, units = shared("traces/ns3_rdma_flow.txt"), {"slot": "1s", "link_rate": "1Gbps"}
    with pytest.raises(InputError, match="ns3-rdma"):
        read_trace(path, format=format, **units)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "flows", "total"),
    [
        ("htsim_incast_128.cm", 127, 254_000_000),
        ("basicsim_tcp_flow_schedule.csv", 88, 136_776_491),
    ],
)
def test_flows_and_bytes(shared, name, flows, total):
    instance = read_trace(shared(f"traces/{name}"), slot="1ms", link_rate="10Gbps")
    assert (len(instance), instance.physical.bytes.sum()) == (flows, total)


def test_operas_trace_offers_the_load_in_its_name(shared):
    path = shared("traces/datamining_1perc_648hosts.htsim")
    instance = read_trace(path, slot="1ms", link_rate="10Gbps", duplex=True)
    assert offered_load(instance) == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize(
    ("name", "stated"),
    [("homa_Facebook_HadoopDist_All.txt", 127_796.6), ("homa_DCTCP_MsgSizeDist.txt", 1744.7)],
)
def test_homas_stated_means_are_those_of_the_listed_sizes(shared, name, stated):
    sizes = CdfSizes(shared(f"cdf/{name}"), file_unit="bytes", interpolate=False)
    assert sizes.mean_bytes == pytest.approx(stated, abs=0.05)


def test_projectors_matrix(shared):
    pairs = MatrixPairs(shared("traces/projector_tors_128_probabilities.txt"))
    rng = np.random.default_rng(0)
    src, dst = pairs.draw(rng, np.ones(128)).sample(rng, 100_000)
    assert pairs.nodes == 128
    assert np.mean((src == 89) & (dst == 95)) == pytest.approx(0.1835, abs=0.005)
