"""Observations as graphs, for people who bring their own graph learner."""

from collections.abc import Mapping

import numpy as np

from reconf_gym.observation.keys import HIGH, KEYS, LOW

_STRUCTURE = "endpoints", "alive", "groups", "runs", "stages"  # these say what is joined


def to_graph(observation: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return one observation, or a batch as a disjoint union, in PyTorch Geometric's conventions.

    Each alive or announced row is two directed edges: all rows forwards, then all rows backwards.

    - `x` (nodes, 4): alive jobs, work, weight and degree; then `free` in sequential mode
    - `edge_index` (2, edges): source and target nodes
    - `edge_attr` (edges, 4): the row of `jobs`; then `placed`, `offers`, `announced` and `ahead`,
      where there are those
    - `edge_row` (edges,): the edge's job, as an index into the flattened `alive`
    - `batch` (nodes,): the env that each node belongs to
    - `network` (envs, 5), if the network is not the paper's
    - `circuit_index` (2, edges) and `circuit_attr` (edges, 2), with a delay: each standing circuit
      as two edges, with its rounds until ready and since its last claim
    - `edge_group` (edges,), with coflows: the `edge_row` of the first job in the edge's group
    - `edge_stage` and `edge_run` (edges,), with stages: the same for its stage and its run. With
      `runs`, there is only the latter

    Args:
        observation: An env's observation, or a vector env's.

    Examples:
        >>> import gymnasium as gym
        >>> observation, _ = gym.make("Reconf/Simple-v0").reset(seed=0)
        >>> to_graph(observation)["x"].shape
        (8, 4)
    """
    rows, nodes = observation["alive"].shape[-1], observation["degrees"].shape[-1]
    real = np.flatnonzero(observation["alive"] + observation.get("announced", 0))
    ends = observation["endpoints"].reshape(-1, 2)[real]
    x = _features(observation, ["nodes", *_along("nodes")])
    graph = {
        "x": x,
        "edge_index": _both_ways(ends, real // rows * nodes),
        "edge_attr": np.tile(_features(observation, _along("rows"), real), (2, 1)),
        "edge_row": np.tile(real, 2),
        "batch": np.arange(len(x)) // nodes,
    }
    if "network" in observation:
        graph["network"] = np.atleast_2d(observation["network"]).astype(np.float32)
    if "circuits" in observation:
        *_, most, columns = observation["circuits"].shape
        circuits = observation["circuits"].reshape(-1, columns)
        standing = np.flatnonzero(circuits[:, LOW] != circuits[:, HIGH])
        pairs, times = np.hsplit(circuits[standing], 2)
        graph["circuit_index"] = _both_ways(pairs, standing // most * nodes)
        graph["circuit_attr"] = np.tile(times.astype(np.float32), (2, 1))
    for key, name in ("groups", "edge_group"), ("runs", "edge_run"):
        if key in observation:
            graph[name] = np.tile(observation[key].ravel()[real] + real // rows * rows, 2)
    if "stages" in observation:
        firsts = observation["stages"].reshape(-1, 2)[real].T + real // rows * rows
        graph["edge_stage"], graph["edge_run"] = np.tile(firsts, 2)
    return graph


def _along(axis: str) -> list[str]:
    return [name for name, key in KEYS.items() if key.along == axis and name not in _STRUCTURE]


def _features(
    observation: Mapping[str, np.ndarray], names: list[str], kept: np.ndarray | slice = slice(None)
) -> np.ndarray:
    present = [name for name in dict.fromkeys(names) if name in observation]
    columns = [observation[name].reshape(-1, *KEYS[name].columns)[kept] for name in present]
    return np.column_stack(columns).astype(np.float32)


def _both_ways(ends: np.ndarray, first_node: np.ndarray) -> np.ndarray:
    forwards = ends.T.astype(np.int64) + first_node
    return np.hstack([forwards, forwards[::-1]])
