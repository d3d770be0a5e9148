"""A scene as plain text."""

import numpy as np
from rich.cells import cell_len, set_cell_size

from reconf_gym.io.text import shortened
from reconf_gym.plots.scene import Pairs, Scene, counted

_MOST_NODES = 32
_MOST_PEERS = 4
_LONGEST_NAME = 20


def text_frame(scene: Scene, clock: str, caption: str) -> str:
    """Return a line for each node, or for those with the most work if there are many."""
    nodes = len(scene.degrees)
    circuits = {"linked to": scene.links}
    demand = {"waiting for": scene.waiting}
    lines = [f"{clock}: {caption}", f"Backlog: {scene.backlog}"]
    if scene.hardware:
        setting_up, idle, packets = scene.hardware
        circuits = {"data with": scene.links, "setting up": setting_up, "idle": idle}
        demand["packets with"] = packets
        lines.append(f"Circuits: {scene.circuits}")
    work = scene.waiting.at_nodes(nodes)
    used = np.sum([pairs.at_nodes(nodes) for pairs in circuits.values()], axis=0)
    shown = np.sort(np.lexsort((-used, -work))[:_MOST_NODES])
    table = [["node", "links/budget", *circuits, "units", *demand]]
    table += [
        [
            _name(scene, node),
            f"{used[node]:,}/{scene.degrees[node]:,}",
            *(_peers(scene, pairs, node) for pairs in circuits.values()),
            f"{work[node]:,}",
            *(_peers(scene, pairs, node) for pairs in demand.values()),
        ]
        for node in shown.tolist()
    ]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    lines += ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in table]
    if nodes > len(shown):
        lines.append(f"and {counted(nodes - len(shown), 'more node')}, none with more units")
    return "\n".join(lines) + "\n"


def _peers(scene: Scene, pairs: Pairs, node: int) -> str:
    own = pairs.select((pairs.u == node) | (pairs.v == node)).merged()
    listed = [
        f"{_name(scene, u + v - node)} ({amount:,})"
        for u, v, amount in zip(*own.select(slice(_MOST_PEERS)), strict=True)
    ]
    if len(own.amount) > _MOST_PEERS:
        listed.append(f"+{len(own.amount) - _MOST_PEERS:,} more")
    return ", ".join(listed) or "-"


def _name(scene: Scene, node: int) -> str:
    return shortened(scene.names[node], _LONGEST_NAME) if scene.names else str(node)
