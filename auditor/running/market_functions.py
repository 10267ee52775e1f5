"""Calls the user's functions of a whole market: properties, an objective and an optimum."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.model import NOTHING, Agent, Award, Awards, goods_in
from auditor.running.failures import Failure, failure_from, message_of
from auditor.running.inputs import copied, copied_extra
from auditor.running.market_runner import MarketRunner
from auditor.running.result_forms import brief_repr

REPLAYS_A_CALL = 2  # of effort. Such a function takes about as long as a mechanism, and its arguments as long again
_UNPACKING = ("ValueError", "IndexError")  # what code raises that takes a pair for a triple
_AGENTS_NAMED = 4  # in an error, which is one line


class Refusal(NamedTuple):
    """An assertion that failed inside the function."""

    message: str
    location: str | None


class SharesWithPayment(list[float]):
    """An agent's outcome where preferences are additive: its shares, and what it pays for them."""

    payment: float


def call_on_market(
    label: str, function: Callable[..., Any], runner: MarketRunner, awards: Awards | None, may_assert: bool = False
) -> Any:
    """Return `function(market, agents, awards)`, or `function(market, agents)` without awards.

    If it `may_assert`, a failed assertion gives a `Refusal`. Any other failure is an `AuditError` under this label.
    """
    runner.replayer.counts.other_work += REPLAYS_A_CALL
    has_goods = awards is not None and any(goods_in(award) is not None for award in awards.values())
    result = _call(function, runner, awards, has_goods, may_assert)
    # Where nobody wins, nothing shows that the mechanism's awards are triples.
    may_want_triples = awards is not None and not (has_goods or runner.outcome_judge)
    # Never `isinstance`, which a traced result would take for a test of its type.
    if type(result) is Failure and result.kind.name in _UNPACKING and may_want_triples:
        again = _call(function, runner, awards, True, may_assert)
        result = result if type(again) is Failure else again
    if type(result) is Failure:
        advice = ". If it is slow in large markets, give fewer --agents" if result.hung else ""
        raise AuditError(f"{label} {result.in_words}, {market_in_words(runner)}{advice}")
    return result


def market_in_words(runner: MarketRunner) -> str:
    """Return a phrase that says in which market a function of the user's went wrong."""
    instance = runner.instance
    if instance.name:
        return f"in the market {instance.name}"
    truths = [agent.cost if agent.preference is None else agent.preference for agent in instance.agents]
    more = f" and {len(truths) - _AGENTS_NAMED:,} more" if len(truths) > _AGENTS_NAMED else ""
    return f"where the agents have {', '.join(map(brief_repr, truths[:_AGENTS_NAMED]))}{more}"


def _call(
    function: Callable[..., Any], runner: MarketRunner, awards: Awards | None, triples: bool, may_assert: bool
) -> Any:
    arguments = market_arguments(runner, awards, triples)

    def call() -> Any:
        try:
            return function(*arguments)
        except AssertionError as error:
            if not may_assert:
                raise
            return Refusal(message_of(error), failure_from(error).location)

    return runner.replayer.judging(call)


def market_arguments(runner: MarketRunner, awards: Awards | None, triples: bool) -> tuple[Any, ...]:
    """Return the market, the true agents and any awards, as copies that the function may change."""
    inputs = runner.inputs
    market = inputs.market(inputs.reports(()) if inputs.terms.extra else [])
    agents = list(map(_own_copy, inputs.instance.agents))
    if awards is None:
        return market, agents
    return market, agents, {one.id: _as_handed(awards.get(one.id, NOTHING), runner, triples) for one in agents}


def _own_copy(agent: Agent) -> Agent:
    if not (agent.extra or agent.preference):
        return agent
    return replace(agent, extra=copied_extra(agent.extra), preference=copied(agent.preference))


def _as_handed(award: Award, runner: MarketRunner, triples: bool) -> Any:
    units, payment = award
    goods = None if goods_in(award) is None else copied(goods_in(award))
    if runner.outcome_judge is None:
        return (units, payment, goods) if triples else (units, payment)
    if not runner.outcome_judge.kind.has_payments:
        return goods
    shares = SharesWithPayment(goods or ())
    shares.payment = payment
    return shares
