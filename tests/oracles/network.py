"""A slow, exact, plain-Python statement of a round on any network. It shares nothing with the
engine or the checker.

    episode = Episode(instance, network, speed=2.2, objective="flow", max_jobs=None)
    while not (episode.terminated or episode.truncated):
        reward = episode.step(episode.by_priority(values))

Jobs are input indices. `episode.rows` lists the visible ones, and actions follow its order.
"""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from hypothesis import strategies as st

from oracles.reference import best_total, job_list
from oracles.stages import Stages
from reconf_gym import Network

PAPER = Network()


@dataclass
class Circuit:
    pair: tuple
    ready: int
    last_claim: int


class Episode:
    def __init__(
        self, instance, network=PAPER, speed=1, objective="flow", max_jobs=None, max_rounds=None
    ):
        self.network, self.speed, self.objective = network, Fraction(str(speed)), objective
        self.degrees, self.max_jobs = instance.degrees.tolist(), max_jobs
        jobs = job_list(instance)
        self.pair = [tuple(sorted(job[:2])) for job in jobs]
        self.size, self.stated, self.weight = ([job[at] for job in jobs] for at in (2, 3, 4))
        self.group = instance.group.tolist()
        self.stages = Stages(instance, self.speed)
        self.setup = math.ceil(self.speed * network.delay)
        self.limit = 3 * self.stages.last_appearance + sum(self.size) * (1 + self.setup)
        if max_rounds is not None:
            self.limit = max_rounds
        self.remaining, self.last_round = list(self.size), [-1] * len(jobs)
        self.circuits, self.setups = [], 0
        self.round = self.charged_until = 0
        self.links = []  # (round, 1, job, links)
        self.moves = []  # (round, job, units by circuit, units by packet)
        self.advance_to_a_row()

    @property
    def alive(self):
        jobs = [
            j for j, left in enumerate(self.remaining) if left and self.appears[j] <= self.round
        ]
        return sorted(jobs, key=lambda j: (self.release[j], j))

    @property
    def announced(self):
        return self.stages.announced(self.appears, self.round)

    @property
    def rows(self):
        return (self.alive + self.announced)[: self.max_jobs]

    @property
    def terminated(self):
        return not any(self.remaining)

    @property
    def truncated(self):
        return not self.terminated and self.round >= self.limit

    @property
    def completion(self):
        return [(last + 1) / self.speed if last >= 0 else math.inf for last in self.last_round]

    def dense_order(self, jobs):
        """Announced jobs come after the alive ones."""

        def key(job):
            is_announced = self.appears[job] > self.round
            tie = self.stated[job] if is_announced else self.release[job]
            return is_announced, -self.weight[job] / self.remaining[job], tie, job

        return sorted(jobs, key=key)

    def usable(self, job):
        return math.ceil(Fraction(self.remaining[job], self.network.circuit_rate))

    def standing(self, pair):
        """Earliest ready first; of those that are ready together, the latest claimed."""
        own = [circuit for circuit in self.circuits if circuit.pair == pair]
        return sorted(own, key=lambda circuit: (circuit.ready, -circuit.last_claim))

    def observed_circuits(self):
        """Lower node, higher node, rounds until ready, rounds since the last claim."""
        return [
            [*pair, max(circuit.ready - self.round, 0), self.round - circuit.last_claim]
            for pair in sorted({circuit.pair for circuit in self.circuits})
            for circuit in self.standing(pair)
        ]

    def offers(self):
        """For each row: circuits offered, and rounds until the first is ready."""
        offers, left = {}, {self.pair[job]: self.standing(self.pair[job]) for job in self.rows}
        for job in self.dense_order(self.rows):
            own = left[self.pair[job]][: self.usable(job)]
            del left[self.pair[job]][: self.usable(job)]
            offers[job] = [len(own), max(own[0].ready - self.round, 0) if own else self.setup]
        return [offers[job] for job in self.rows]

    def halves(self):
        """Each row as two: `(row, most links)` on offered circuits, and then on any others."""
        offered = [count if self.network.delay else 0 for count, _ in self.offers()]
        others = [self.usable(job) - own for job, own in zip(self.rows, offered, strict=True)]
        return list(enumerate(offered)), list(enumerate(others))

    def grant(self, wishes):
        """Each row's links, when `(row, links)` wishes are met in turn as far as they fit."""
        rows, free = self.rows, list(self.degrees)
        links = [0] * len(rows)
        for row, wanted in wishes:
            u, v = self.pair[rows[row]]
            given = min(wanted, self.usable(rows[row]) - links[row], free[u], free[v])
            links[row] += given
            free[u] -= given
            free[v] -= given
        return links

    def by_priority(self, offered_values, other_values=None):
        """Each row's links from the priority decoder. One value a row means both."""
        values = offered_values, offered_values if other_values is None else other_values
        alive = len(self.alive)
        entries = [
            (-values[kind][row], row, kind, most)
            for kind, half in enumerate(self.halves())
            for row, most in half
            if row < alive or values[kind][row] > 0
        ]
        return self.grant((row, most) for _, row, _, most in sorted(entries))

    def best_worth(self, *values):
        """The greatest total that any links can have, given the offered and the other values."""
        bids = [
            (*self.pair[self.rows[row]], most, value) for value, row, most in self._bids(values)
        ]
        return best_total(self.degrees, [bid for bid in bids if bid[3] > 0])

    def worth_of(self, links, *values):
        """The total of these links, each row using its more valuable kind of link first."""
        total, left = Fraction(0), list(links)
        for value, row, most in sorted(self._bids(values), reverse=True):
            total += Fraction(value) * min(most, left[row])
            left[row] -= min(most, left[row])
        return total

    def _bids(self, values):
        halves = zip(values, self.halves(), strict=True)
        return [(own[row], row, most) for own, half in halves for row, most in half if most]

    def hdf(self):
        alive = self.alive
        return self.by_priority([(j in alive) * self.weight[j] / self.size[j] for j in self.rows])

    def hdf_ahead(self):
        """HDF, after which announced jobs take the links that are left, in row order."""
        left = [(row, math.inf) for row in range(len(self.alive), len(self.rows))]
        return self.grant([*enumerate(self.hdf()), *left])

    def step(self, asked):
        """Play one round in which each row asks for so many links; return the exact reward."""
        charge, rows = self._charge(), self.rows
        granted = self.grant((row, int(asked[row])) for row in range(len(rows)))
        links = {job: count for job, count in zip(rows, granted, strict=True) if count}
        self.links += [(self.round, 1, job, count) for job, count in links.items()]
        alive = self.alive
        claimed = self._claim_and_keep(links)
        by_circuit = self._move({job: links[job] for job in links if job in alive}, claimed)
        by_packet = self._send_packets()
        for job in alive:
            if by_circuit[job] or by_packet[job]:
                self.moves.append((self.round, job, by_circuit[job], by_packet[job]))
            if not self.remaining[job]:
                self.last_round[job] = self.round
        self.round = self.charged_until = self.round + 1
        self.advance_to_a_row()
        return -charge

    def advance_to_a_row(self):
        self.release = self.stages.releases(self.completion)
        self.appears = [x if x == math.inf else math.ceil(self.speed * x) for x in self.release]
        while not (self.rows or self.terminated):
            stated = (math.ceil(self.speed * release) for release in self.stated)
            self.round = min(at for at in stated if at > self.round)

    def _charge(self):
        if self.objective == "makespan":
            return (self.round + 1 - self.charged_until) / self.speed
        if self.objective == "coflow":  # a group that waits is charged for skipped time too
            total = Fraction(0)
            for job in {self.group[j]: j for j, left in enumerate(self.remaining) if left}.values():
                first = math.ceil(self.speed * self.stated[job])
                is_new = first >= self.charged_until
                since = self.stated[job] if is_new else self.charged_until / self.speed
                if first <= self.round:
                    total += Fraction(self.weight[job]) * ((self.round + 1) / self.speed - since)
            return total
        total = Fraction(0)
        for job in self.alive:
            weight = Fraction(self.weight[job])
            share = Fraction(self.remaining[job], self.size[job])
            total += weight * (share if self.objective == "fractional" else 1) / self.speed
            if self.appears[job] == self.round:
                start = 0 if self.objective == "completion" else self.release[job]
                total += weight * (self.round / self.speed - start)
        return total

    def _claim_and_keep(self, links):
        """Return the circuits that the links claim."""
        wanted, claimed, unclaimed, built = Counter(), [], [], 0
        for job, count in links.items():
            wanted[self.pair[job]] += count
        for pair in {*wanted, *(circuit.pair for circuit in self.circuits)}:
            own = self.standing(pair)
            while len(own) < wanted[pair]:
                own.append(Circuit(pair, self.round + self.setup, self.round))
                built += 1
            claimed += own[: wanted[pair]]
            unclaimed += own[wanted[pair] :]
        for circuit in claimed:
            circuit.last_claim = self.round
        self.circuits = list(claimed)
        for circuit in sorted(unclaimed, key=lambda c: (-c.last_claim, c.pair, c.ready)):
            held = Counter(x for kept in self.circuits for x in kept.pair)
            if all(held[x] < self.degrees[x] for x in circuit.pair):
                self.circuits.append(circuit)
        if built and self.network.all_stop:
            for circuit in self.circuits:
                circuit.ready = self.round + self.setup
        self.setups += built
        return claimed

    def _move(self, links, claimed):
        ready = Counter(circuit.pair for circuit in claimed if circuit.ready <= self.round)
        moved = Counter()
        for job in self.dense_order(links):
            taken = min(links[job], ready[self.pair[job]])
            ready[self.pair[job]] -= taken
            moved[job] = min(self.remaining[job], taken * self.network.circuit_rate)
            self.remaining[job] -= moved[job]
        return moved

    def _send_packets(self):
        budget, moved = [self.network.packet_rate] * len(self.degrees), Counter()
        for job in self.dense_order(self.alive):
            u, v = self.pair[job]
            moved[job] = min(self.remaining[job], budget[u], budget[v])
            self.remaining[job] -= moved[job]
            budget[u] -= moved[job]
            budget[v] -= moved[job]
        return moved


def play(instance, policy=Episode.hdf, **settings):
    """Play `policy(episode) -> each row's links` to the end; return the episode and its cost."""
    episode, cost = Episode(instance, **settings), 0
    while not (episode.terminated or episode.truncated):
        cost -= episode.step(policy(episode))
    return episode, cost


networks = st.builds(
    Network,
    st.sampled_from([0, 1, 3]),
    st.booleans(),
    st.sampled_from([1, 4]),
    st.sampled_from([0, 1, 3]),
)


@st.composite
def with_groups(draw, instances):
    """Put some jobs in an earlier job's group, with its release and weight."""
    instance, leader = draw(instances), []
    for job in range(len(instance)):
        other = draw(st.integers(0, 2 * job))
        leader.append(leader[other] if other < job else job)
    shared = {name: getattr(instance, name)[leader] for name in ("release", "weight")}
    return instance.replace(group=leader, **shared)
