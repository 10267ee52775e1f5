"""Which columns give the markets, the costs and the times."""

import datetime

import pytest

from auditor import AuditError
from tests.auditor.files.saving import workbook

TWO_KEYS = "site,trade,bid\nNorth,fish,70\nNorth,eggs,40\nSouth,fish,20\nNorth,fish,50\n"


def test_several_grouping_columns_make_a_market_for_each_combination(markets):
    found, _ = markets(TWO_KEYS, group_by=["site", "trade", "Site"])
    bids = {one.name: [agent.cost for agent in one.agents] for one in found}
    assert bids == {"North, fish": [70, 50], "North, eggs": [40], "South, fish": [20]}
    assert found[0].agents[0].extra == {}


def test_values_with_commas_do_not_run_together(costs):
    assert costs('a,b,bid\n"x, y",z,1\nx,"y, z",2\n', group_by=["a", "b"]) == [[1], [2]]


def test_an_empty_grouping_cancels_those_before_it(costs):
    assert costs(TWO_KEYS, group_by=["site", ""]) == [[70, 40, 20, 50]]


def test_a_list_of_grouping_columns_gets_the_right_spelling(costs):
    with pytest.raises(AuditError, match="say --group-by site --group-by trade"):
        costs(TWO_KEYS, group_by="site,trade")


@pytest.mark.parametrize(
    "table",
    [
        "Bidder,Bid Value / a,30 / b,20",
        "Firm,Total Price (EUR) / a,30 / b,20",
        "Bieter,Angebotssumme / a,30 / b,20",
        "Firm,Net / a,$30 / b,$20",
        "Bid No.,Firm,Base Bid,Days,Price Score / 1,a,30,90,7.5 / 2,b,20,60,9",
        "Firm,Total Bid,Estimate / a,30,25 / b,20,25",
    ],
)
def test_the_only_column_of_amounts_is_the_cost(costs, table):
    assert costs(table.replace(" / ", "\n")) == [[30, 20]]


@pytest.mark.parametrize(
    "table",
    [
        "Firm,Base Bid,Total Bid / a,30,35 / b,20,28",
        "Firm,Closing Price / a,30 / b,20",
        "Item,Bids,Final Price / a,12,30 / b,7,20",
        "Firm,Bid Count / a,30 / b,20",
        "Firm,Weight / a,30 / b,20",
    ],
)
def test_any_other_column_is_asked_about(costs, table):
    with pytest.raises(AuditError, match="no cost column"):
        costs(table.replace(" / ", "\n"))


def test_a_price_that_is_constant_in_every_market_is_asked_about(costs):
    table = "lot,bidder,price\nA,p,31\nA,q,31\nB,p,9\nB,s,9\nC,p,4\n"
    with pytest.raises(AuditError, match="'price' is constant in every market"):
        costs(table, group_by="lot")
    assert costs(table, group_by="lot", column="cost=price") == [[31, 31], [9, 9], [4]]


def test_ties_are_bids(costs):
    assert costs("price,quality\n5,0.3\n5,0.9\n") == [[5, 5]]
    assert costs("lot,bid\nA,5\nA,5\nB,7\nB,7\n", group_by="lot") == [[5, 5], [7, 7]]


def test_cells_beside_a_workbooks_table_are_ignored(markets):
    rows = [["Roads"], ["Bidder", "Price"], ["Oak", 1000, 1], ["Elm", 1200, None, "late"], [None, None, "signed"]]
    (found,), said = markets(workbook(bids=rows))
    assert [(agent.id, agent.cost, agent.extra) for agent in found.agents] == [("Oak", 1000, {}), ("Elm", 1200, {})]
    assert "to the right of the last header" in said and "(row 5): beside the table" in said


@pytest.mark.parametrize(
    ("header", "first", "later", "step", "expected"),
    [
        *(("start", "46095.375", f"46096.{'3' * places}", "1h", 24) for places in (4, 5, 10, 12)),
        ("start", "46095.375", "46096.3333333333", "1/24", 24),
        ("start", "46095.375", "46096.37499999999", "1h", 25),
        ("start", "46095.375", "46096.33332", "1h", 23),  # 07:59:59
        ("start", "0", "0.333333333", "1h", 9),
        ("start", "0", "0.33", "1h", 8),
        ("start (h)", "0", "0.333333", "20m", 2),
        ("start", "0", "0.29999", "0.1", 3),
    ],
)
def test_a_time_that_was_rounded_lands_in_its_step(markets, header, first, later, step, expected):
    (found,), _ = markets(f"bid,{header}\n3,{first}\n2,{later}\n", step=step)
    assert found.agents[1].arrival == expected


def test_a_workbooks_duration_lands_in_its_step(markets):
    rows = [["bid", "start"], [3, datetime.timedelta(hours=25)], [2, datetime.timedelta(hours=32)]]
    assert markets(workbook(bids=rows), step="1h")[0][0].agents[1].arrival == 8


@pytest.mark.parametrize(
    ("first", "written"),
    [
        *(
            ("2019-11-30 22:00", written)
            for written in (
                "01DEC2019:00:00:00", "01DEC19:00:30", "01dec2019 00:00:00.000", "01DEC2019",
                "01-DEC-19 12.00.00.000000 AM", "Sun Dec  1 00:00:00 2019", "Sunday, December 1st, 2019 at 12 AM",
                "2019-Dec-01 00:10", "1. Dec 2019", "2019-11-30 24:00",
            )
        ),
        *(
            ("2019-11-30 22:00Z", written)
            for written in ("01/Dec/2019:01:00:00 +0100", "Sun, 01 Dec 2019 00:00:00 GMT", "Nov-30-19 16:00:00 PST")
        ),
    ],
)  # fmt: skip
def test_timestamps_as_other_programs_write_them(markets, first, written):
    (found,), _ = markets(f'bid,time\n3,{first}\n2,"{written}"\n', step="1h")
    assert found.agents[1].arrival == 3
