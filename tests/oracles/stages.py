"""Stages from their definitions, by recursion and with no state. It shares nothing with the engine
or the checker."""

import math
from collections import Counter
from fractions import Fraction

from reconf_gym import Instance


class Stages:
    def __init__(self, instance, speed):
        self.instance, self.speed = instance, speed
        self.stated, self.size = instance.release.tolist(), instance.size.tolist()
        self.stage, self.gap = instance.stage.tolist(), instance.gap.tolist()
        self.waits, stages = instance.after.tolist(), range(len(self.gap))
        self.jobs = [[job for job, own in enumerate(self.stage) if own == s] for s in stages]
        self.after = [[awaited for waiter, awaited in self.waits if waiter == s] for s in stages]
        extra = sum(self.gap) + len(self.gap) if instance.has_stages else 0
        self.last_appearance = math.ceil(speed * (max(self.stated, default=0) + extra))

    def releases(self, completion):
        """Each job's release; infinite while that depends on an unfinished job."""

        def opening(stage):
            latest = max(map(end, self.after[stage]), default=0)
            return latest if latest == math.inf else math.ceil(latest)

        def end(stage):
            if self.jobs[stage]:
                return max(completion[job] for job in self.jobs[stage])
            return opening(stage) + self.gap[stage]

        pairs = zip(self.stated, self.stage, strict=True)
        return [max(stated, opening(stage)) + self.gap[stage] for stated, stage in pairs]

    def announced(self, appears, now):
        def has_begun(stage):
            if self.jobs[stage]:
                return all(appears[job] <= now for job in self.jobs[stage])
            return all(map(has_begun, self.after[stage]))

        jobs = [
            job
            for job, stage in enumerate(self.stage)
            if self.speed * self.stated[job] <= now < appears[job]
            and all(map(has_begun, self.after[stage]))
        ]
        return sorted(jobs, key=lambda job: (self.stated[job], job))

    def run(self, job):
        """The jobs of its group, or of the stages that waits connect to its own."""
        group, stages = self.instance.group.tolist(), {self.stage[job]}
        for _ in self.gap:
            stages |= {stage for wait in self.waits if stages & set(wait) for stage in wait}
        return [j for j, own in enumerate(self.stage) if own in stages or group[j] == group[job]]

    def chains_after(self, stage, network):
        """`(slots, stages with jobs)` of each chain that waits on this one and ends in jobs."""
        for waiter, awaited in self.waits:
            if awaited == stage:
                slots = self.gap[waiter] + self._busiest(waiter, network)
                has_jobs = bool(self.jobs[waiter])
                for more, depth in [(0, 0)] * has_jobs + list(self.chains_after(waiter, network)):
                    yield slots + more, depth + has_jobs

    def _busiest(self, stage, network):
        units, degrees = Counter(), self.instance.degrees.tolist()
        for job in self.jobs[stage]:
            for ends in self.instance.src, self.instance.dst:
                units[int(ends[job])] += self.size[job]
        rates = [degree * network.circuit_rate + network.packet_rate for degree in degrees]
        return max((Fraction(units[x], rates[x]) / self.speed for x in units), default=0)


def random_runs(rng, nodes=4, runs=3, first_slot=0):
    """Runs of random stages, some empty, with their jobs shuffled. About half are groups."""
    jobs, after, gap = [], {}, {}
    for run in range(runs):
        group = run if rng.random() < 0.5 else None
        start, weight = first_slot + rng.integers(12), rng.choice([1, 2, 5])
        for stage in range(rng.integers(1, 5)):
            name = f"{run}.{stage}"
            after[name] = [f"{run}.{other}" for other in range(stage) if rng.random() < 0.6]
            gap[name] = rng.choice([0, 0, 1, 4])
            for _ in range(rng.integers(stage == run == 0, 3)):
                own = (rng.integers(8), rng.integers(3)) if group is None else (0, 0)
                ends, size = rng.choice(nodes, 2, replace=False), rng.integers(1, 6)
                jobs.append(((*ends, size, start + own[0], weight + own[1]), group, name))
    rows, group, stage = zip(*(jobs[job] for job in rng.permutation(len(jobs))), strict=True)
    degrees = rng.integers(1, 3, nodes)
    return Instance.from_jobs(degrees, rows, group=group, stage=stage, after=after, gap=gap)
