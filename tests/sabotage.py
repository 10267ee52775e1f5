"""Loses, stops and fails a scan's jobs at random. Cluster workers import this too."""

import random
from functools import partial
from itertools import count, islice

from auditor.running.cluster import Cluster
from auditor.running.pool import Pool
from auditor.running.shipping import pack
from auditor.running.timer import Stopped


def lost(replayer):
    return None


def failing(replayer):
    raise MemoryError


def stopped_after(steps, job, replayer):
    """Runs the job until it has called the mechanism or the solver so many times."""
    timer, taken = replayer.timer, count()

    def step(method):
        if next(taken) >= steps:
            raise Stopped
        return method(timer)

    timer.next_call, timer.keep_going = partial(step, type(timer).next_call), partial(step, type(timer).keep_going)
    try:
        return job(replayer)
    finally:
        del timer.next_call, timer.keep_going


class Saboteur:
    """Harms each job with the same chance. `done` lists what it did."""

    def __init__(self, monkeypatch, seed):
        self._dice, self.done = random.Random(seed), []
        self._chance = self._dice.choice([0.03, 0.1, 0.3])
        run, run_fresh, spread, on_cluster = Pool.run, Pool.run_fresh, Pool.map, Cluster.map

        def one(method):
            return lambda pool, job, limits: method(pool, self._harmed(pool, job), limits)

        def many(pool, jobs, *terms):
            # A local pool passes each of them to `run`, which harms it there.
            return spread(pool, [self._harmed(pool, job) for job in jobs] if pool._cluster else jobs, *terms)

        def cut_off(cluster, jobs, *terms):
            replies = on_cluster(cluster, jobs, *terms)
            if self._dice.random() >= self._chance:
                return replies
            self.done.append("cut off")
            return islice(replies, self._dice.randrange(len(jobs) or 1))

        monkeypatch.setattr(Pool, "run", one(run))
        monkeypatch.setattr(Pool, "run_fresh", one(run_fresh))
        monkeypatch.setattr(Pool, "map", many)
        monkeypatch.setattr(Cluster, "map", cut_off)

    def _harmed(self, pool, job):
        loading = job is pack or not hasattr(pool, "info")
        if loading or self._dice.random() >= self._chance:
            return job
        (harm,) = self._dice.choices(["lose", "stop", "time out", "interrupt", "fail"], [8, 8, 2, 1, 1])
        self.done.append(harm)
        if harm == "time out":
            pool.stop_signal.at = 0.0
        elif harm == "interrupt":
            pool.stop.set()
        stopped = partial(stopped_after, self._dice.choice([0, 1, 3, 10, 40]), job)
        return {"lose": lost, "fail": failing, "stop": stopped}.get(harm, job)
