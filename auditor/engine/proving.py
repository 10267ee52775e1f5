"""Proves checks for every real cost, from the smallest world to the largest, until something stands in the way."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from auditor.checks import CHECKS
from auditor.checks.abilities import (
    HasMagnitude,
    Provable,
)
from auditor.common.errors import AuditError
from auditor.common.numbers import counted
from auditor.engine.campaign import Campaign
from auditor.engine.confirming import confirm_news
from auditor.engine.proof_jobs import Explored, Obstacle, answer, explore
from auditor.model import Instance
from auditor.probing.family_paths import FamilyPaths, Question
from auditor.probing.profile_paths import Leaf
from auditor.probing.symbolic_domain import SymbolicDomain
from auditor.tracing.formulas import FALSE
from auditor.tracing.regions import Tree
from auditor.tracing.solver import require_z3

Item = TypeVar("Item")
_SHARE = 0.7  # of a time limit. The rest is for the search that an unfinished proof falls back on
_ROUND, _JOBS = 256, 8  # profiles whose paths are held at once, and the parts that such a round is cut into
_MOST_OBSTACLES = 40  # for one check, after which no witness is hoped for


@dataclass
class Proof:
    world: SymbolicDomain  # the latest that was tried
    closed: dict[str, list[int]] = field(default_factory=dict)  # by check, the counts of agents that it holds for
    obstacles: dict[str, str] = field(default_factory=dict)  # by check
    refuted: set[str] = field(default_factory=set)
    paths: int = 0
    markets: int = 0
    served: bool = False  # some truthful market is not declined
    declines: bool = False
    out_of_time: bool = False

    @property
    def proved(self) -> set[str]:
        return self.closed.keys() - self.obstacles.keys()

    def scope(self, check: str) -> str:
        sizes = self.closed[check]
        return replace(self.world, agents=sizes[-1]).describe(sizes) + ", wherever it does not decline" * self.declines


def prove(campaign: Campaign) -> Proof:
    setting = campaign.setting
    if campaign.options.agents is None and "agents" not in campaign.pool.info.declaration.setting:
        raise AuditError("--prove needs --agents N, or a range such as 1..3")
    largest = SymbolicDomain(setting, setting.agents[1])
    prover = _Prover(campaign, range(setting.fewest_agents, largest.agents + 1), largest)
    require_z3()
    return prover.run()


def _beyond_proof(campaign: Campaign, check: str) -> str | None:
    setting = campaign.setting
    if campaign.pool.source.command:
        return "a program in another language cannot be traced"
    if setting.tick:
        return "on a --tick costs are not real numbers; --exhaustive covers a grid of them"
    if setting.markets:
        return "the mechanism has its own generator of markets"
    return (
        "a --utility of your own is not traced" if setting.utility and isinstance(CHECKS[check], HasMagnitude) else None
    )


def _parts(items: list[Item]) -> list[list[Item]]:
    return [part for start in range(_JOBS) if (part := items[start::_JOBS])]


class _Prover:
    def __init__(self, campaign: Campaign, sizes: range, largest: SymbolicDomain) -> None:
        self.campaign, self.sizes, self.proof = campaign, sizes, Proof(largest)
        self.profiles = largest.size + sum(replace(largest, agents=agents).size for agents in sizes[:-1])
        self.limits = replace(campaign.limits, deadline=campaign.started + _SHARE * campaign.seconds)
        self.checks = [
            one
            for one in campaign.checks
            if isinstance(CHECKS[one], Provable) and not CHECKS[one].why_not(campaign.setting)
        ]
        self.proof.obstacles = {check: reason for check in self.checks if (reason := _beyond_proof(campaign, check))}
        self.failures: Counter[str] = Counter()
        self.asked: set[bytes] = set()

    def run(self) -> Proof:
        proof = self.proof
        for agents in self.sizes:
            proof.world = replace(proof.world, agents=agents)
            while self._open() and (narrower := self._cover(proof.world)):
                proof.world = narrower
        return proof

    def _open(self) -> list[str]:
        """A check with a loose lead is still asked about, since a larger market may show the fault plainly."""
        given_up = self.proof.obstacles.keys() - {
            one for one, count in self.failures.items() if count < _MOST_OBSTACLES
        }
        return [check for check in self.checks if check not in given_up and check not in self.proof.refuted]

    def _cover(self, world: SymbolicDomain) -> SymbolicDomain | None:
        """Returns a narrower world if this one has to be tried again as that."""
        applied, before = set[str](), (self.proof.markets, self.proof.paths)
        self.asked.clear()
        for families in self._rounds(world):
            if not self._open():
                break
            trees = self._explore(world, [profile for family in families for profile in family])
            if isinstance(trees, Obstacle):
                if trees.narrower:
                    self.proof.markets, self.proof.paths = before
                    return trees.narrower
                self._halt(trees)
                break
            questions, left = list[Question](), iter(trees)
            for family in families:
                paths = FamilyPaths(world, family, [next(left) for _ in family], self.campaign.pool.info.checks_units)
                questions += [question for check in self._open() for question in CHECKS[check].questions(paths)]
            applied |= {question.check for question in questions}
            self._ask(world, [question for question in questions if self._is_new(question)])
        for check in set(self.checks) - self.proof.obstacles.keys():
            if self.proof.served and (check in applied or check in self.proof.closed):
                self.proof.closed[check] = list(range(self.sizes[0], world.agents + 1))
        return None

    def _rounds(self, world: SymbolicDomain) -> Iterator[list[list[Instance]]]:
        families: list[list[Instance]] = []
        for family in world.families():
            families.append(family)
            if len(families) * len(family) >= _ROUND:
                yield families
                families = []
        if families:
            yield families

    def _explore(self, world: SymbolicDomain, profiles: list[Instance]) -> list[Tree[Leaf]] | Obstacle:
        parts = _parts(list(range(len(profiles))))
        jobs = (partial(explore, world, [profiles[at] for at in part]) for part in parts)
        trees: dict[int, Explored] = {}
        self._report(world, "finding paths")
        for part, found in zip(parts, self.campaign.run_all(jobs, self.limits), strict=True):
            if not isinstance(found, list):
                return found or self._stopped()
            trees |= zip(part, found, strict=True)
        self.proof.markets += len(trees)
        for tree, served in trees.values():
            self.proof.paths += len(tree.leaves)
            self.proof.served |= served
            self.proof.declines |= None in tree.leaves
        return [trees[at].tree for at in range(len(profiles))]

    def _is_new(self, question: Question) -> bool:
        """Many profiles differ in nothing that the mechanism looks at."""
        digest = hashlib.blake2b((question.check + question.formula).encode()).digest()
        known = digest in self.asked
        self.asked.add(digest)
        return not known and question.formula != FALSE

    def _ask(self, world: SymbolicDomain, questions: list[Question]) -> None:
        for start in range(0, len(questions), _ROUND):
            self._report(world, "closing paths")
            still_open = self._open()
            wanted = [one for one in questions[start : start + _ROUND] if one.check in still_open]
            for found in self.campaign.run_all((partial(answer, world, part) for part in _parts(wanted)), self.limits):
                if found is None:
                    return self._halt(self._stopped())
                for check, obstacles in found.items():
                    self.failures[check] += len(obstacles)
                    for obstacle in obstacles:
                        self._note(check, obstacle)
            confirm_news(self.campaign)
        return None

    def _note(self, check: str, obstacle: Obstacle) -> None:
        self.proof.obstacles.setdefault(check, obstacle.reason)
        if obstacle.witness:
            self.proof.refuted.add(obstacle.witness.check)
            self.campaign.tally.nominate(obstacle.witness)

    def _halt(self, obstacle: Obstacle) -> None:
        for check in self._open():
            self._note(check, obstacle)
        self.failures.clear()

    def _stopped(self) -> Obstacle:
        campaign = self.campaign
        if campaign.failed_fast or campaign.pool.stop.is_set():
            return Obstacle("the audit was stopped")
        self.proof.out_of_time = self.limits.reached(campaign.pool.stop_signal)
        return Obstacle("the time limit came first" if self.proof.out_of_time else "the mechanism hung or died")

    def _report(self, world: SymbolicDomain, doing: str) -> None:
        self.campaign.report(f"{doing} for {counted(world.agents, 'agent')}", self.proof.markets / self.profiles)
