import re

import pytest

from auditor.common.errors import AuditError
from auditor.model import Market
from tests.auditor.files.saving import preferences_in

SOC = """\
# DATA TYPE: soc
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: 3
# ALTERNATIVE NAME 1: Oak
# ALTERNATIVE NAME 2: Elm: the tall one
# ALTERNATIVE NAME 3: Ash
2: 2,1,3
1: 1, 3, 2
"""
OLD_SOC = "3\n1,Oak \n2,Elm: the tall one\n3,Ash\n3,3,2\n2,2,1,3\n1,1,3,2\n"
SOI = SOC.replace("soc", "soi").replace("1, 3, 2", "3")
BUDGET = """\
\ufeffMETA
key;value
description;A town; made up
num_projects;3
num_votes;3
budget;1000,5
vote_type;approval
PROJECTS
project_id;name;cost
30;"Trees; benches";400
4;A "new" bridge;650,25
12;Lamps;100
VOTES
voter_id;age;vote
v7;31;12,30
v8;;
v9;45;"4"
"""


@pytest.mark.parametrize("text", [SOC, OLD_SOC, SOC.replace("\n", "\r\n\r\n"), SOC.replace("soc", "soi")])
@pytest.mark.parametrize("kind", ["ranking:3", "shortlist:3"])
def test_preflib_counts_become_agents_and_items_start_at_0(markets, text, kind):
    found, said = markets(text, "votes.txt", preferences=kind)
    assert preferences_in(found) == [[[1, 0, 2], [1, 0, 2], [0, 2, 1]]]
    assert found[0].market == Market(3, 1)
    assert "0 is 'Oak', 1 is 'Elm: the tall one', 2 is 'Ash'" in said


def test_incomplete_orders_are_shortlists(markets):
    assert preferences_in(markets(SOI, "v.soi", preferences="shortlist:3")[0]) == [[[1, 0, 2], [1, 0, 2], [2]]]


def test_a_preflib_file_that_names_an_alternative_0_is_not_shifted(markets):
    text = "# NUMBER ALTERNATIVES: 2\n# ALTERNATIVE NAME 0: a\n# ALTERNATIVE NAME 1: b\n1: 1\n"
    assert preferences_in(markets(text, "v.soi", preferences="shortlist:2")[0]) == [[[1]]]


def test_pabulib_gives_the_projects_the_budget_and_the_voters(markets):
    (found,), said = markets(BUDGET, "town.pb", preferences="approval:3")
    assert found.market == Market(
        3, 1, budget=1000.5, extra={"costs": [400, 650.25, 100], "projects": ["30", "4", "12"]}
    )
    assert [(one.id, one.preference, one.extra["age"]) for one in found.agents] == [
        ("v7", [0, 2], 31),
        ("v8", [], None),
        ("v9", [1], 45),
    ]
    assert "0 is '30', 1 is '4', 2 is '12'" in said
    assert "Warning" not in said


def test_ordinal_votes_keep_their_order(markets):
    found, _ = markets(BUDGET.replace("approval", "ordinal"), "t.pb", preferences="shortlist:3", where="age=31")
    assert preferences_in(found) == [[[2, 0]]]


def test_limits_on_a_ballot_reach_the_mechanism_with_a_warning(markets):
    (found,), said = markets(BUDGET.replace("approval", "choose-1"), "t.pb", preferences="approval:3")
    assert found.market.extra["max_length"] == 1
    assert "Warning: the file limits what a ballot may hold" in said


def test_a_bad_vote_can_be_left_out(markets):
    found, said = markets(BUDGET.replace("12,30", "12,99"), "t.pb", preferences="approval:3", skip_invalid=True)
    assert preferences_in(found) == [[[], [1]]]
    assert "Left out 1 row (row 15)" in said


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        (SOC, None, "read it with --preferences ranking:3"),
        (OLD_SOC, "ranking:4", "--preferences ranking:3, and not ranking:4"),
        (SOI, "ranking:3", "--preferences shortlist:3"),
        (SOC.replace("soc", "toc"), "ranking:3", "orders with ties (toc)"),
        (SOC.replace("soc", "cat"), "ranking:3", "categories (cat)"),
        (OLD_SOC.replace("1,1,3,2", "1,1,{3,2}"), "ranking:3", "line 7: this PrefLib order has a tie"),
        (SOC.replace("1: 1, 3, 2\n", ""), "ranking:3", "announces 3 voters, but holds 2"),
        (OLD_SOC.replace("1,1,3,2\n", ""), "ranking:3", "announces 3 voters, but holds 2"),
        (SOC[:-4], "shortlist:3", "line 8: a soc file must rank all 3"),
        (SOC.replace("2,1,3", "2,1,0"), "ranking:3", "line 7: there is no alternative 0; they are 1 to 3"),
        (SOC.replace("2,1,3", "2,1,1"), "ranking:3", "line 7: the order lists an alternative twice"),
        (SOC.replace("2,1,3", "2,x,3"), "ranking:3", "line 7: a PrefLib order is a count"),
        ("# NUMBER ALTERNATIVES: 1\n999999999: 1\n", "ranking:1", "more than the limit of 200,000 agents"),
        ("# NUMBER ALTERNATIVES: 5000\n1: 1\n", None, "takes 1 to 1,000 items"),
        (BUDGET, None, "read it with --preferences approval:3"),
        (BUDGET, "approval:4", "--preferences approval:3, and not approval:4"),
        (BUDGET.replace("approval", "cumulative"), "approval:3", "'cumulative' votes"),
        (BUDGET[: BUDGET.index("v9")], "approval:3", "announces 3 votes, but holds 2"),
        (BUDGET.replace("12;Lamps;100\n", ""), "approval:3", "announces 3 projects, but holds 2"),
        (BUDGET[: BUDGET.index("VOTES")], "approval:3", "without its section VOTES"),
        (BUDGET[: BUDGET.index(';"4"')], "approval:3", "row 17: it ends before its vote"),
        (BUDGET.replace("budget;", "sum;"), "approval:3", "without a budget"),
        (BUDGET.replace("12,30", "12,31"), "approval:3", "row 15, column 'vote': there is no project '31'"),
        (BUDGET.replace("12;Lamps", "4;Lamps"), "approval:3", "row 12, column 'project_id': duplicate id '4'"),
        (BUDGET.replace(";100\n", ";-1\n"), "approval:3", "row 12, column 'cost': must be a number, 0 or more"),
        (BUDGET.replace("Lamps", "Lamps;2"), "approval:3", "row 12: more cells than the 3 columns"),
    ],
)
def test_an_election_that_cannot_be_read_says_where_and_why(markets, text, kind, cause):
    with pytest.raises(AuditError, match=f"^votes.txt: .*{re.escape(cause)}"):
        markets(text, "votes.txt", preferences=kind)
