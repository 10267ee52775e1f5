"""Faults that need sets, rankings, lists, goods or a utility of their own to show."""

from auditor import mechanism

SEALED = {"timing": "offline", "single_unit": True}
COVER = SEALED | {"units": 12, "extra": {"tasks": "subset:5"}}


def _by_ratio(market, reports):
    """Each winner of a greedy cover, with its new tasks and the reports that it beat."""
    covered, left = set(), [report for report in reports if report.bid <= market.max_bid]
    while left := [report for report in left if set(report.extra["tasks"]) - covered]:
        left.sort(key=lambda report: report.bid / len(set(report.extra["tasks"]) - covered))
        winner, *left = left
        yield winner, set(winner.extra["tasks"]) - covered, [(one, set(one.extra["tasks"]) - covered) for one in left]
        covered |= set(winner.extra["tasks"])


@mechanism(flaws="cost", **COVER)
def cover_priced_by_the_next_in_line(market, reports):
    """The runner-up may cover other tasks altogether, and then sets no limit at all."""
    return {
        winner.id: (1, min([market.max_bid, *(len(new) * one.bid / len(its) for one, its in beaten[:1])]))
        for winner, new, beaten in _by_ratio(market, reports)
    }


@mechanism(flaws="attribute", private={"tasks": "subset"}, **COVER)
def specialists_go_first(market, reports):
    covered, awards = set(), {}
    for report in sorted(reports, key=lambda report: len(report.extra["tasks"])):
        if report.bid <= 6 and not covered & set(report.extra["tasks"]):
            awards[report.id], covered = (1, 6.0), covered | set(report.extra["tasks"])
    return awards


@mechanism(flaws="crash", **COVER)
def divides_by_the_new_tasks(market, reports):
    """It takes a set nested in another."""
    covered, awards = set(), {}
    for report in (report for report in reports if report.bid <= 6):
        awards[report.id] = 1, 6 + 0 / len(set(report.extra["tasks"]) - covered)
        covered |= set(report.extra["tasks"])
    return awards


@mechanism(flaws="attribute", extra={"tier": "choice:gold,silver,bronze"}, private={"tier": "any"}, **SEALED)
def tier_is_taken_on_trust(market, reports):
    prices = {"gold": 7.0, "silver": 6.0, "bronze": 6.0}
    willing = [report for report in reports if report.bid <= prices[report.extra["tier"]]]
    return {report.id: (1, prices[report.extra["tier"]]) for report in willing[: market.units]}


@mechanism(flaws="attribute", extra={"days": "int:1..1000"}, private={"days": "higher"}, **SEALED)
def slow_delivery_escapes_a_fee(market, reports):
    willing = [report for report in reports if report.bid <= 6 + (report.extra["days"] > 990)]
    return {report.id: (1, 6 + (report.extra["days"] > 990)) for report in willing[: market.units]}


def _additive(agent, units, payment, goods):
    return sum(agent.extra["values"][item] for item in goods or ()) - payment


ITEMS = SEALED | {"buyers": True, "units": 3, "agents": "2..4", "utility": _additive, "private": {"values": "any"}}


@mechanism(flaws="attribute", extra={"values": "list:3:0..10"}, **ITEMS)
def discount_on_all_three_items(market, reports):
    """A second price for each item, less 3 for whoever takes them all."""
    won, paid = {}, {}
    for item in range(3):
        first, second, *_ = sorted(reports, key=lambda report: -report.extra["values"][item])
        won.setdefault(first.id, []).append(item)
        paid[first.id] = paid.get(first.id, 0) + second.extra["values"][item]
    return {agent: (1, max(0, paid[agent] - 3 * (len(items) == 3)), items) for agent, items in won.items()}


def _by_rank(agent, units, payment, goods):
    return 0 if goods is None else len(agent.extra["rooms"]) - agent.extra["rooms"].index(goods)


@mechanism(
    flaws="attribute",
    buyers=True,
    units=4,
    agents="1..4",
    utility=_by_rank,
    extra={"rooms": "ranking:4"},
    private={"rooms": "any"},
    **SEALED,
)
def unusual_first_choices_pick_first(market, reports):
    firsts, taken = [report.extra["rooms"][0] for report in reports], {}
    for report in sorted(reports, key=lambda report: firsts.count(report.extra["rooms"][0])):
        taken[report.id] = next(room for room in report.extra["rooms"] if room not in taken.values())
    return {agent: (1, 0, room) for agent, room in taken.items()}


@mechanism(flaws="rationality", market_extra={"urgent": "subset:3"}, **COVER)
def urgent_tasks_admit_a_dearer_bid(market, reports):
    def limit(report):
        return 6 + (set(market.extra["urgent"]) == set(report.extra["tasks"]))

    return {report.id: (1, 6) for report in reports if report.bid <= limit(report)}


def _wholly(agent, units, payment, goods):
    return agent.cost * (set(agent.extra["bundle"]) <= set(goods or ())) - payment


@mechanism(
    flaws="false-names",
    also="false-names",
    buyers=True,
    units=3,
    agents="1..3",
    utility=_wholly,
    extra={"bundle": "subset:3"},
    private={"bundle": "any"},
    **SEALED,
)
def bundles_cost_the_square_of_their_size(market, reports):
    sold, awards = set(), {}
    for report in reports:
        bundle = report.extra["bundle"]
        if report.bid >= len(bundle) ** 2 and not sold & set(bundle):
            awards[report.id], sold = (1, len(bundle) ** 2, bundle), sold | set(bundle)
    return awards
