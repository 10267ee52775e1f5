"""Negative bids, whole amounts of any size, and footnote marks."""

from decimal import Decimal

import pandas as pd
import pytest

from auditor import Agent, AuditError, Instance, Market
from auditor.files import read_markets
from auditor.model.options import Options
from auditor.model.setting import Setting
from tests.auditor.files.saving import workbook

HUGE = 10**20 + 1
POWER = "unit,price,quantity\nsolar,-5,30\nwind,-20,50\ngas,60,100\n"


@pytest.mark.parametrize(
    "written",
    ["-20", "−20", "–20", "- 20", "(20)", "-$20", "$-20", "20-", "($20.00)", "$ (20)", "-20 €", "(20 EUR)", "(20)*"],
)
def test_every_way_to_write_a_negative_bid(costs, written):
    table = f"id,bid\na,{written}\nb,7\n"
    assert costs(table, min_bid=-20) == [[-20, 7]]
    with pytest.raises(AuditError, match=r"row 2, column 'bid': .* 0 or more, not -20; --min-bid -20 "):
        costs(table)


def test_a_dash_for_no_cents_and_numbered_columns_are_not_negative(costs):
    assert costs("id;bid\n(1);(2)\na;20,-\nb;7,50\n", min_bid=-20) == [[20, 7.5]]


def test_brackets_in_other_columns_stay_text(markets):
    assert markets("bid,note\n5,(1)\n")[0][0].agents[0].extra == {"note": "(1)"}


def test_the_suggested_min_bid_suits_every_market_of_every_file():
    first = {"agents": [{"cost": -1}, {"cost": -2}]}
    second = {"agents": [{"cost": -3.000000000001}]}
    with pytest.raises(AuditError, match=r"agents\[0\].* not -1; --min-bid -3.000000000001 "):
        read_markets(Options(instance=(first, second)), Setting())


def test_skipping_negative_bids_is_warned_of(markets):
    (market,), said = markets(POWER, skip_invalid=True)
    assert len(market.agents) == 1
    assert "Warning: leaving out the lowest 2 bids can move the price; --min-bid -20 " in said


def test_min_bid_comes_from_the_flag_then_the_file_then_the_setting():
    def min_bid(market, flag=None):
        options = Options(instance=(market,), min_bid=flag)
        return read_markets(options, Setting(min_bid=-7))[0][0].market.min_bid

    stated = {"market": {"min_bid": "-8"}, "agents": [{"cost": 1}]}
    silent = Instance(Market(1, 1, 5), (Agent("a", 1, 1, 1, -2),))
    assert (min_bid(stated, flag=0), min_bid(stated), min_bid(silent)) == (0, -8, -7)


def test_markets_with_no_bid_above_0_are_kept_and_have_a_ceiling(markets):
    found, said = markets("hour,bid\n1,-5\n1,-30\n2,0\n2,0\n3,0\n3,4\n", group_by="hour", min_bid=-500)
    assert [(one.market.min_bid, one.market.max_bid) for one in found] == [(-500, 30), (-500, 500), (-500, 4)]
    assert "max_bid where no cost is above 0" in said


def test_a_floor_above_the_ceiling_is_refused(markets):
    with pytest.raises(AuditError, match="min_bid, 5, is above max_bid, 3"):
        markets({"market": {"min_bid": 5, "max_bid": 3}, "agents": [{"cost": 6}]}, "a.json")


@pytest.mark.parametrize(
    "content",
    [
        f"bid\n{HUGE}\n3\n",
        f'id,bid\na,"${HUGE:,}.00"\nb,3\n',
        "bid\n1.00000000000000000001e20\n3\n",
        f'[{{"bid": {HUGE}}}, {{"bid": 3}}]',
        f'[{{"bid": {HUGE}.0}}, {{"bid": 3}}]',
        f'[{{"bid": "{HUGE}"}}, {{"bid": "3.000"}}]',
    ],
)
def test_a_huge_cost_keeps_every_digit(markets, content):
    (found,), _ = markets(content)
    assert [agent.cost for agent in found.agents] == [HUGE, 3]
    assert found.market.max_bid == HUGE


@pytest.mark.parametrize("kind", [int, str, Decimal])
def test_huge_amounts_from_python_keep_every_digit(kind):
    terms = {"min_bid": kind(-HUGE), "max_bid": kind(HUGE + 2), "budget": kind(HUGE + 4)}
    rows = [{"bid": kind(HUGE)}]
    given = (rows, pd.DataFrame(rows), {"market": terms, "agents": rows})
    found, _ = read_markets(Options(instance=given), Setting())
    assert [one.agents[0].cost for one in found] == [HUGE] * 3
    assert found[-1].market == Market(1, 1, HUGE + 2, HUGE + 4, min_bid=-HUGE)


def test_a_huge_cost_in_a_workbook_keeps_every_digit(costs):
    assert costs(workbook(bids=[["bid"], [str(HUGE)], [3]])) == [[HUGE, 3]]


def test_a_huge_cost_with_a_fraction_is_off_a_whole_tick(costs):
    with pytest.raises(AuditError, match="no multiple of --tick 1"):
        costs(f"bid\n{HUGE}.5\n", tick=1)


@pytest.mark.parametrize("mark", ["^", "^^", "§", "¶", "#", "**", "ᵃ", "¹²"])
def test_footnote_marks_and_their_notes_are_ignored(costs, mark):
    table = f'Bidder,Bid\nOak,"$1,000.00*"\nElm,"$1,200.00{mark}"\nAsh,1300\n*Corrected,\n{mark}Late,\n'
    assert costs(table) == [[1000, 1200, 1300]]


def test_a_power_is_no_footnote(costs):
    with pytest.raises(AuditError, match=r"not '10\^3'"):
        costs("bid\n10^3\n")
