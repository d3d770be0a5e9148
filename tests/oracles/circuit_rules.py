"""The circuit rules in plain Python. Each takes the slow reference's `Episode`.

A rule that plays a matching returns each row's two values, since ties leave its links open.
"""

import itertools
import math
from collections import Counter


def on_pair(episode, job):
    return episode.dense_order(j for j in episode.rows if episode.pair[j] == episode.pair[job])


def sticky_hdf(episode):
    jobs = episode.rows
    by_density = sorted(
        range(len(jobs)), key=lambda r: -episode.weight[jobs[r]] / episode.size[jobs[r]]
    )
    return episode.grant([*episode.halves()[0], *((row, math.inf) for row in by_density)])


def adaptive_max_weight(episode, gamma, epsilon):
    worth = [sum(episode.weight[j] for j in on_pair(episode, job)) for job in episode.rows]
    nothing = [0] * len(worth)
    best, standing = episode.best_worth(worth, worth), episode.best_worth(worth, nothing)
    changes = not standing or best - standing > (1 - gamma) * best ** (1 - epsilon)
    return worth, worth if changes else nothing


def eclipse_plan(episode, window):
    """The duration and the worth of each row's links, by trying every duration. Degrees are 1."""
    units = [sum(episode.remaining[j] for j in on_pair(episode, job)) for job in episode.rows]
    plans = [
        (duration, [min(own, duration * episode.network.circuit_rate) for own in units])
        for duration in range(1, max(1, int(window * episode.setup)) + 1)
    ]
    return max(plans, key=lambda p: episode.best_worth(p[1], p[1]) / (p[0] + episode.setup))


def solstice_slices(episode):
    """Map each best first slice, a set of pairs, to its least entry. Degrees are 1."""
    demand, nodes = Counter(), range(len(episode.degrees))
    for job in episode.rows:
        demand[episode.pair[job]] += episode.remaining[job]
    stuffed = dict(demand)

    def load(x):
        return sum(units for pair, units in stuffed.items() if x in pair)

    busiest = max(map(load, nodes))
    for pair in demand:
        stuffed[pair] += busiest - max(map(load, pair))
    for power in reversed(range(busiest.bit_length())):
        large = [pair for pair in demand if stuffed[pair] >= 2**power]
        slices = {}
        for count in range(len(nodes) // 2 + 1):
            for pairs in itertools.combinations(large, count):
                if len(ends := set(itertools.chain(*pairs))) == 2 * count:
                    idle = [busiest - load(x) for x in nodes if x not in ends]
                    missed = sum(units < 2**power for units in idle)
                    least = max(1, min([*idle, *(stuffed[pair] for pair in pairs)]))
                    slices[frozenset(pairs)] = (missed, -sum(map(demand.get, pairs))), least
        best = min(rank for rank, _ in slices.values())
        if not best[0] or not power:
            return {pairs: least for pairs, (rank, least) in slices.items() if rank == best}


def islip(requests, kept, grant_from, accept_from, iterations):
    """One slot of an input-queued switch: extend the matching `kept`, and move the pointers."""
    ports, output_of = len(grant_from), dict(kept)

    def first(pointer, candidates):
        return next((x % ports for x in range(pointer, 2 * ports) if x % ports in candidates), None)

    for iteration in range(iterations):
        grants = {
            out: first(grant_from[out], {i for i, o in requests if o == out and i not in output_of})
            for out in set(range(ports)) - set(output_of.values())
        }
        for port in set(grants.values()) - {None}:
            out = output_of[port] = first(
                accept_from[port], {o for o in grants if grants[o] == port}
            )
            if iteration == 0:
                grant_from[out], accept_from[port] = (port + 1) % ports, (out + 1) % ports
    return set(output_of.items())


def round_robin(nodes):
    """Matchings that join every two nodes once."""
    cycle = nodes - 1 + nodes % 2
    matchings = [[] for _ in range(cycle)]
    for u, v in itertools.combinations(range(nodes), 2):
        matchings[(2 * u if v == cycle else u + v) % cycle].append((u, v))
    return matchings


def cycle_for(nodes, jobs):
    """The shortest cycle that serves these `(src, dst)`: duplex racks, two sides, or any pairs."""
    racks = nodes // 2
    shifts = [[(x, racks + (x + by) % racks) for x in range(racks)] for by in range(1, racks + 1)]
    for matchings in () if nodes % 2 else (shifts[:-1], shifts):
        if set(jobs) <= set(itertools.chain(*matchings)):
            return matchings
    return round_robin(nodes)


def rotor(episode, hold, matchings):
    delay, degrees = episode.network.delay, episode.degrees
    turn = (
        episode.round / episode.speed // (delay + max(2, math.ceil(hold * delay)) if delay else 1)
    )
    circuits = Counter()
    for place in range(max(degrees)):
        for u, v in matchings[(turn + place * len(matchings) // max(degrees)) % len(matchings)]:
            circuits[u, v] += place < min(degrees[u], degrees[v])
    links = {}
    for job in episode.dense_order(episode.rows):
        links[job] = min(circuits[episode.pair[job]], episode.usable(job))
        circuits[episode.pair[job]] -= links[job]
    return [links[job] for job in episode.rows]


def batch_pressure(episode, density, work, keep, wait, fill, own, weight, displaced, parallel):
    offers = dict(zip(episode.rows, episode.offers(), strict=True))
    offers = offers if episode.setup else dict.fromkeys(offers, (0, 0))

    def pair_density(job, rounds):
        jobs = on_pair(episode, job)
        return max(
            sum(episode.weight[j] for j in jobs[:count])
            / (sum(map(episode.usable, jobs[:count])) + wait * rounds)
            for count in range(1, len(jobs) + 1)
        )

    def if_kept(job):
        return pair_density(job, offers[on_pair(episode, job)[0]][1])

    def per_link(job, values):
        ends = [(x, j) for x in episode.pair[job] for j in episode.alive if x in episode.pair[j]]
        return sum(values[j] / episode.degrees[x] for x, j in ends)

    def lost(x):
        held = [if_kept(j) for j in offers if x in episode.pair[j] for _ in range(offers[j][0])]
        return min(held) if len(held) == episode.degrees[x] else 0

    offered, other = [], []
    for job in episode.rows:
        left, new = episode.remaining[job], pair_density(job, episode.setup)
        worth = per_link(job, episode.remaining) ** work * per_link(job, episode.weight) ** weight
        if episode.network.packet_rate or not episode.setup:
            worth *= min(1, left / episode.network.circuit_rate) ** fill
        worth *= (episode.weight[job] / left) ** own
        offered.append(worth * if_kept(job) ** density * (1 + keep))
        worth /= (1 + sum(map(lost, episode.pair[job])) / new) ** displaced
        worth /= 1 + parallel * any(offers[j][0] for j in on_pair(episode, job))
        other.append(worth * new**density)
    return offered, other
