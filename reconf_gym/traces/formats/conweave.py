"""Flow files of ConWeave's ns-3 simulator: HPCC's, without the port."""

import numpy as np

from reconf_gym.traces.exact import Exact
from reconf_gym.traces.flows import Flows, Measured
from reconf_gym.traces.formats.hpcc import (
    LAYOUT,
    MAX_PRIORITY,
    WITHOUT_PORT,
    counted_table,
    first_flows,
)
from reconf_gym.traces.plausibility import counts_lines
from reconf_gym.traces.source import Source


def fits(source: Source) -> bool:
    return len(first_flows(source, WITHOUT_PORT)) > len(first_flows(source, LAYOUT))


def question(source: Source, advice: str) -> None:
    """Refuse five columns whose third is no priority, such as `id src dst bytes start`."""
    src, _, priority, _, _ = first_flows(source, WITHOUT_PORT).astype(float).T
    if priority.max() > MAX_PRIORITY:
        doubt = f"{priority.max():.0f} is no priority"
    elif counts_lines(src) and len(np.unique(priority)) > 1:
        doubt = "the first counts the lines, as flow ids would"
    else:
        return
    raise source.error(
        f"is ambiguous: it has the 5 columns of conweave ('{WITHOUT_PORT}'), but {doubt}; {advice}"
    )


def read(source: Source) -> Flows:
    table = counted_table(source, WITHOUT_PORT)
    demand = Measured(Exact(table.pop("bytes").whole()), table.pop("start_s").exact())
    return Flows(table["src"].whole(), table["dst"].whole(), demand, table["src"].line_of)
