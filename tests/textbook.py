"""Textbook rules over preferences that are no built-ins. The tests and the benchmarks share them."""

import auditor

SCHOOLS = {"preferences": "shortlist:3", "market_extra": {"priorities": "list:3:ranking:agents"}}


@auditor.mechanism(preferences="ranking:3", shared=True)
def borda(rankings):
    return min(range(len(rankings[0])), key=lambda item: sum(ranking.index(item) for ranking in rankings))


@auditor.mechanism(**SCHOOLS)
def schools_propose(market, reports):
    lists = {report.id: report.preference for report in reports}
    to_ask, placed = market.extra["priorities"], {}
    empty = list(range(market.items))
    while empty:
        school = empty.pop()
        while to_ask[school]:
            pupil = to_ask[school].pop(0)
            better = lists[pupil][: lists[pupil].index(placed[pupil])] if pupil in placed else lists[pupil]
            if school in better:
                empty += [placed[pupil]] if pupil in placed else []
                placed[pupil] = school
                break
    return placed


@auditor.mechanism(**SCHOOLS)
def pupils_propose(market, reports):
    lists = {report.id: report.preference for report in reports}
    held, waiting = {}, list(lists)
    while waiting:
        pupil = waiting.pop()
        if lists[pupil]:
            school = lists[pupil].pop(0)
            rivals = [pupil, held[school]] if school in held else [pupil]
            held[school], *refused = sorted(rivals, key=market.extra["priorities"][school].index)
            waiting += refused
    return {pupil: school for school, pupil in held.items()}


@auditor.mechanism(preferences="ranking:3")
def random_dictatorship(rankings, rng):
    rooms = [None] * len(rankings)
    for agent in rng.permutation(len(rankings)):
        rooms[agent] = next((room for room in rankings[agent] if room not in rooms), None)
    return rooms


@auditor.mechanism(preferences="ranking:3")
def random_boston(rankings, rng):
    rooms, order = [None] * len(rankings), rng.permutation(len(rankings))
    for place in range(len(rankings[0])):
        for agent in order:
            if rooms[agent] is None and rankings[agent][place] not in rooms:
                rooms[agent] = rankings[agent][place]
    return rooms


MANIPULABLE = {
    "Borda": borda,
    "the mean": "mean",
    "school-proposing deferred acceptance": schools_propose,
    "probabilistic serial": "probabilistic-serial",
}
STRATEGYPROOF = {
    "the median": "median",
    "serial dictatorship": "serial-dictatorship",
    "top trading cycles": "top-trading-cycles",
    "pupil-proposing deferred acceptance": pupils_propose,
}
