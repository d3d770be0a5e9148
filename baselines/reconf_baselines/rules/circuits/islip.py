"""Request, grant and accept, with round-robin pointers."""

import numpy as np

from reconf_baselines.rules.circuits.rows import dense_order, links_needed
from reconf_gym.jit.compiling import checked_kernel, helper
from reconf_gym.toolkit import Constant, Present, Rule


class ISLIP(Rule):
    """Each free destination grants the next source after its pointer that has a job for it, and
    each source accepts the next grant after its own. Those left over try again. Pointers move past
    a match only in the first iteration.

    On duplex racks of degree 1 with no delay, this is the matching of McKeown, "The iSLIP
    Scheduling Algorithm for Input-Queued Switches" (IEEE/ACM Transactions on Networking, 1999).
    With a delay, a pair keeps its circuits while it has jobs, and the free links are matched. A
    pair's links go to its jobs by weight / remaining size.

    Args:
        iterations: How many a round has for each link of the largest node, rounded down.
        action_mode: "links" or "sequential".

    Examples:
        >>> from reconf_gym import Instance, simulate
        >>> incast = Instance.from_jobs([1] * 3, [(0, 2, 2, 0), (1, 2, 2, 0)])
        >>> simulate(incast, ISLIP()).completion.tolist()
        [3.0, 4.0]
    """

    decoder = "links"
    node_memory = 2
    iterations = Constant(4, low=1, high=8, allowed=(1, 1e6))

    @staticmethod
    @checked_kernel
    def score(now: Present) -> np.ndarray:
        nodes, order = len(now.degree), dense_order(now)
        grant_from, accept_from = now.memory[:nodes], now.memory[nodes:]
        links, free, largest = np.empty(len(order)), np.empty(nodes), 0
        for x in range(nodes):
            free[x], largest = now.degree[x], max(largest, now.degree[x])
        for row in range(len(order)):
            links[row] = now.offered[row]
            free[now.src[row]] -= links[row]
            free[now.dst[row]] -= links[row]

        for iteration in range(int(now.constants[0]) * largest):
            granted, accepted = np.full(nodes, -1), np.full(nodes, -1)
            for row in order:
                if _room(now, links, free, row):
                    _prefer(granted, now.dst[row], row, now.src, grant_from)
            for row in granted:
                if row >= 0:
                    _prefer(accepted, now.src[row], row, now.dst, accept_from)
            matched = False
            # Where a node both sends and receives, the earlier match wins, so the start goes round.
            for place in range(nodes):
                row = accepted[(int(now.time) + place) % nodes]
                more = _room(now, links, free, row) if row >= 0 else 0.0
                if more:
                    u, v, matched = now.src[row], now.dst[row], True
                    links[row], free[u], free[v] = links[row] + more, free[u] - more, free[v] - more
                    if iteration == 0:
                        grant_from[v], accept_from[u] = (u + 1) % nodes, (v + 1) % nodes
            if not matched:
                break
        return links


@helper
def _room(now: Present, links: np.ndarray, free: np.ndarray, row: int) -> float:
    return min(links_needed(now, row) - links[row], free[now.src[row]], free[now.dst[row]])


@helper
def _prefer(choice: np.ndarray, node: int, row: int, peer: np.ndarray, pointer: np.ndarray) -> None:
    """Make `row` a node's choice if its peer comes sooner from the node's pointer on."""
    held, nodes = choice[node], len(choice)
    if held < 0 or (peer[row] - pointer[node]) % nodes < (peer[held] - pointer[node]) % nodes:
        choice[node] = row
