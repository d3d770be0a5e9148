"""The Lagrangian's compiled loops. A cell is one node in one round, and has a price."""

from typing import NamedTuple

import numpy as np

from reconf_gym.jit.compiling import helper, in_place_helper, kernel
from reconf_gym.jit.records import Record, record_type

_MOMENTUM = 0.9


# Links that must be bought at nodes u and v in the same rounds. Each end has a price for `priced`
# rounds from `cell` on, and is free after that.
NEED = record_type(
    cell_u="i8",
    cell_v="i8",
    priced_u="i8",
    priced_v="i8",
    width="i8",  # links in a round
    fewest_rounds="i8",
    spare="i8",  # links left unused, in the dearest round
)


class Buyers(NamedTuple):
    """Jobs or coflows. Each pays its weight for every round until all its needs are met."""

    weight: np.ndarray  # (buyers,)
    first_need: np.ndarray  # (buyers + 1,)
    needs: np.ndarray


class Market(NamedTuple):
    """The state of the ascent."""

    capacity: np.ndarray  # (cells,), as are the next four
    price: np.ndarray
    best_price: np.ndarray
    direction: np.ndarray
    demand: np.ndarray
    paid: np.ndarray  # (buyers,): each one's least cost, waiting included
    rounds: np.ndarray  # (buyers,): how long it then stays


@kernel
def lay_out(node: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the cells that windows cover, given sorted by node and start.

    Return each window's first cell, and the end of the unbroken stretch of cells that it lies in.
    """
    first, stop = np.empty_like(start), np.empty_like(start)
    cells = window = 0
    while window < len(node):
        opening, reach = window, end[window]
        while window < len(node) and node[window] == node[opening] and start[window] <= reach:
            first[window] = cells + start[window] - start[opening]
            reach = max(reach, end[window])
            window += 1
        cells += reach - start[opening]
        for member in range(opening, window):
            stop[member] = cells
    return first, stop


@kernel
def ascend(
    buyers: Buyers, market: Market, steps: np.ndarray, target: float, best: float
) -> tuple[float, int]:
    """Take Polyak steps towards `target`, scaled by `steps`. Return the best bound so far, and
    the work done: how many prices were looked at."""
    price, direction, work = market.price, market.direction, 0
    for step in steps:
        value, looked_at = shop(buyers, market)
        work += looked_at + len(price)
        length = 0.0
        for cell in range(len(price)):
            value -= market.capacity[cell] * price[cell]
            excess = market.demand[cell] / market.capacity[cell] - 1
            push = _MOMENTUM * direction[cell] + excess
            direction[cell] = push if price[cell] > 0 or push > 0 else 0.0
            length += market.capacity[cell] * direction[cell] ** 2
        if value > best:
            best = value
            for cell in range(len(price)):
                market.best_price[cell] = price[cell]
        stride = step * max(target - best, 0.0) / length if length else 0.0
        for cell in range(len(price)):
            price[cell] = max(0.0, price[cell] + stride * direction[cell])
    return best, work


@kernel
def shop(buyers: Buyers, market: Market) -> tuple[float, int]:
    """Let each buyer choose its best rounds at today's prices. Return what they pay together,
    and how many prices they looked at."""
    needs, most = buyers.needs, 0
    for need in range(len(needs)):
        most = max(most, needs[need].fewest_rounds)
    prices, rounds = np.empty(most), np.empty(most, np.int64)  # a heap, dearest on top
    price, demand = market.price, market.demand
    demand[:] = 0
    paid, work = 0.0, 0
    for buyer in range(len(buyers.weight)):
        first, stop = buyers.first_need[buyer], buyers.first_need[buyer + 1]
        weight, soonest, latest = buyers.weight[buyer], 0, 0
        for place in range(first, stop):
            need = needs[place]
            soonest = max(soonest, need.fewest_rounds)
            latest = max(latest, max(need.priced_u, need.priced_v) + need.fewest_rounds)

        # One pass finds the best time to finish; by `latest` all is free. A second, stopped at
        # that time, finds the rounds to buy.
        if stop - first == 1:
            best, stay, seen = _scan(needs[first], price, weight, latest, prices, rounds, None)
        else:
            best, stay, seen = _shop_for_all(
                needs[first:stop], price, weight, soonest, latest, prices, rounds
            )
        work += seen
        for place in range(first, stop):
            work += _scan(needs[place], price, 0.0, stay, prices, rounds, None)[2]
            _add_demand(needs[place], rounds, demand)
        market.paid[buyer], market.rounds[buyer] = best, stay
        paid += best
    return paid, work


@helper
def _shop_for_all(
    needs: np.ndarray,
    price: np.ndarray,
    weight: float,
    soonest: int,
    latest: int,
    prices: np.ndarray,
    rounds: np.ndarray,
) -> tuple[float, int, int]:
    """As `_scan`, for a buyer that waits until all its needs are met."""
    best, stay, work, horizon = np.inf, soonest, 0, soonest
    while True:
        bills = np.zeros(horizon)
        for place in range(len(needs)):
            work += _scan(needs[place], price, 0.0, horizon, prices, rounds, bills)[2]
        for now in range(soonest, horizon + 1):
            if weight * now + bills[now - 1] < best:
                best, stay = weight * now + bills[now - 1], now
        if horizon == latest or weight * (horizon + 1) >= best:
            return best, stay, work
        horizon = int(min(latest, 4 * horizon, best / weight + 1))


@in_place_helper
def _scan(
    need: Record,
    price: np.ndarray,
    weight: float,
    latest: int,
    prices: np.ndarray,
    rounds: np.ndarray,
    bills: np.ndarray | None,
) -> tuple[float, int, int]:
    """Return the least cost of meeting a need within `latest` rounds at `weight` a round, the
    rounds that then takes, and how many were looked at.

    The heap is left with the cheapest rounds, and `bills[t]` grows by the cost of those up to `t`.
    """
    u, v, priced_u, priced_v = need.cell_u, need.cell_v, need.priced_u, need.priced_v
    needed, width, spare = need.fewest_rounds, need.width, need.spare
    for place in range(needed):
        prices[place] = np.inf
    best, stay, held, bill, now = np.inf, needed, 0.0, 0.0, 0
    while now < latest and weight * (now + 1) < best:
        offer = (price[u + now] if now < priced_u else 0.0) + (
            price[v + now] if now < priced_v else 0.0
        )
        if offer < prices[0]:
            held += offer - prices[0] if now >= needed else offer
            _replace_top(prices, rounds, needed, offer, now)
            if now + 1 >= needed:
                bill = width * held - spare * prices[0]
                if weight * (now + 1) + bill < best:
                    best, stay = weight * (now + 1) + bill, now + 1
        if bills is not None:
            bills[now] += bill
        now += 1
    return best, stay, now


@in_place_helper
def _add_demand(need: Record, rounds: np.ndarray, demand: np.ndarray) -> None:
    for place in range(need.fewest_rounds):
        links = need.width - need.spare if place == 0 else need.width
        if rounds[place] < need.priced_u:
            demand[need.cell_u + rounds[place]] += links
        if rounds[place] < need.priced_v:
            demand[need.cell_v + rounds[place]] += links


@in_place_helper
def _replace_top(prices: np.ndarray, rounds: np.ndarray, size: int, price: float, now: int) -> None:
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and prices[child + 1] > prices[child]:
            child += 1
        if prices[child] <= price:
            break
        prices[place], rounds[place] = prices[child], rounds[child]
        place = child
    prices[place], rounds[place] = price, now
