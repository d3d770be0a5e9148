"""Observations as graphs, for people who bring their own graph learner."""

from collections.abc import Mapping

import numpy as np


def to_graph(observation: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return one observation, or a batch as a disjoint union, in PyTorch Geometric's conventions.

    Each real row is two directed edges: all rows forwards, then all rows backwards.

    - `x` (nodes, 4): alive jobs, work, weight and degree; then `free` in sequential mode
    - `edge_index` (2, edges): source and target nodes
    - `edge_attr` (edges, 4): the row of `jobs`; then `placed` in sequential mode
    - `edge_row` (edges,): where the edge's job is in the flattened action
    - `batch` (nodes,): the env that each node belongs to
    """
    rows, nodes = observation["alive"].shape[-1], observation["degrees"].shape[-1]
    real = np.flatnonzero(observation["alive"])
    ends = observation["endpoints"].reshape(-1, 2)[real].T.astype(np.int64) + real // rows * nodes
    node_columns = [observation["nodes"].reshape(-1, 3), observation["degrees"].ravel()]
    job_columns = [observation["jobs"].reshape(-1, 4)[real]]
    if "placed" in observation:
        node_columns.append(observation["free"].ravel())
        job_columns.append(observation["placed"].ravel()[real])
    x = np.column_stack(node_columns).astype(np.float32)
    return {
        "x": x,
        "edge_index": np.hstack([ends, ends[::-1]]),
        "edge_attr": np.tile(np.column_stack(job_columns).astype(np.float32), (2, 1)),
        "edge_row": np.tile(real, 2),
        "batch": np.arange(len(x)) // nodes,
    }
