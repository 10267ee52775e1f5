"""Whoever follows each error's first suggestion ends up with the right markets."""

import re
import shlex
from dataclasses import fields

import pytest

from auditor import AuditError
from auditor.cli.parser import parse
from auditor.common import limits
from auditor.model.options import Options
from tests.auditor.files.saving import workbook, zipped

# The first flag with its value, and any that follow it directly.
FIRST_SUGGESTION = re.compile(r"--skip-invalid|(?:--[a-z-]+ (?:'[^']*'|\S+) ?)+")
MOST_QUESTIONS = 3


@pytest.fixture
def follow(markets):
    """Reads a file, adding each error's first suggestion. Returns the flags that were added, and the markets."""

    def read(content, flags=""):
        added = []
        for _ in range(MOST_QUESTIONS):
            parsed = vars(parse(["scan", *shlex.split(" ".join([flags, *added]))]))
            given = {option.name: parsed[option.name] for option in fields(Options) if option.name in parsed}
            try:
                text = content.replace(" / ", "\n") if isinstance(content, str) else content
                return " ".join(added), markets(text, **given)[0]
            except AuditError as error:
                suggestion = FIRST_SUGGESTION.search(str(error).split("; ", 1)[1])[0].strip()
                added.append(re.sub(r"(?<=\S)[,;]$", "", suggestion))
        pytest.fail(f"still refused with {added}")

    return read


@pytest.mark.parametrize(
    ("content", "flags", "added", "expected"),
    [
        ("item,bidder,bid / x,a,1 / x,b,2 / y,a,3 / y,b,4", "", "--group-by item", [[1, 2], [3, 4]]),
        ("Los,bidder,bid / 7,a,1 / 9,a,3 / 7,b,2 / 9,b,4", "", "--group-by Los", [[1, 2], [3, 4]]),
        (
            "region,job,bidder,bid / N,x,a,1 / N,x,b,2 / N,y,a,3 / N,y,b,4 / S,z,a,5 / S,z,b,6",
            "",
            "--group-by job",
            [[1, 2], [3, 4], [5, 6]],
        ),
        (
            "day,hour,seller,price / 1,1,a,1 / 1,1,b,2 / 1,2,a,3 / 1,2,b,4 / 2,1,a,5 / 2,1,b,6",
            "",
            "--group-by hour --group-by day",
            [[1, 2], [3, 4], [5, 6]],
        ),
        (
            "item,bidder,bid / x,a,1 / x,a,5 / x,b,2 / y,a,3 / y,b,4",
            "--buyers",
            "--group-by item --repeats best",
            [[5, 2], [3, 4]],
        ),
        ("date,bidder,bid / Mon,a,1 / Mon,b,2 / Mon,a,3 / Tue,b,4 / Tue,a,5", "--buyers", "--repeats best", [[4, 5]]),
        ("seller,band,price,qty / a,1,5,9 / a,2,6,9 / b,1,7,9 / b,2,8,9", "", "--repeats separate", [[5, 6, 7, 8]]),
        (
            "Tender,Lot,bid / A,1,5 / A,1,6 / A,2,7 / B,1,8",
            "",
            "--group-by Tender --group-by Lot",
            [[5, 6], [7], [8]],
        ),
        (
            "Tender,Bid,Rivals,Bid_value / 1,1,216,10.5 / 1,2,210,11.5 / 1,3,37,12 / 2,4,216,5 / 2,5,12,6",
            "",
            "--column cost=Bid_value --group-by Tender",
            [[10.5, 11.5, 12], [5, 6]],
        ),
        ("Bid,Price / 1,70 / 2,50", "", "--column cost=Price", [[70, 50]]),
        (
            "lot,price,amount / A,9,5 / A,9,9 / B,4,4 / B,4,3",
            "--group-by lot",
            "--column cost=amount",
            [[5, 9], [4, 3]],
        ),
        ("lot,bids,price / A,5,9 / A,9,9 / B,4,4 / B,3,4", "--group-by lot", "--column cost=bids", [[5, 9], [4, 3]]),
        ("bidder,Max Offer,price / a,5,9 / b,9,9", "", "--column 'cost=Max Offer'", [[5, 9]]),
        ("Firm,Bid,Net / a,yes,70 / b,yes,50", "", "--column cost=Net", [[70, 50]]),
        ("No.,Firm,Days,Sum due / 1,a,30,95 / 2,b,45,72", "", "--column 'cost=Sum due'", [[95, 72]]),
        ("1,a,9.5 / 2,b,7.25", "", "--column cost=3", [[9.5, 7.25]]),
        ("cost,net / 0,4 / 0,6", "", "--column cost=net", [[4, 6]]),
        ("bid,units / 5,kg / 6,kg", "", "--column capacity=", [[5, 6]]),
        ("id,bid / a,5 / b,withdrawn", "", "--skip-invalid", [[5]]),
        ("id,bid / a,-5 / b,(20) / c,3", "", "--min-bid -20", [[-5, -20, 3]]),
        ("id;bid / a;2,475 / b;760", "", "--decimal .", [[2475, 760]]),
        ("id;bid / a;2.475 / b;760", "", "--decimal ,", [[2475, 760]]),
        (workbook(bids=[["bid"], ["1.000"], ["1.200"]]), "", "--decimal ,", [[1000, 1200]]),
        ("bid,Currency / 5,GBP / 6,GBP / 7,EUR", "", "--where Currency=GBP", [[5, 6]]),
        ("bid,start / 5,2026-01-30 / 6,2026-01-31", "--timing offline", "--column arrival=", [[5, 6]]),
        (workbook(Terms=[["name"], ["x"]], Offers=[["name", "price"], ["a", 5]]), "", "--sheet Offers", [[5]]),
        (
            zipped({"firms.csv": "name\nOak\nElm\nAsh\n", "all bids.csv": "bid\n5\n"}),
            "",
            "--sheet 'all bids.csv'",
            [[5]],
        ),
        (
            zipped({"bids.xlsx": workbook(A=[["id"], [1]], Bids=[["bid"], [5]]), "other.csv": "bid\n6\n"}),
            "",
            "--sheet bids.xlsx --sheet bids.xlsx/Bids",
            [[5]],
        ),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_the_first_suggestion_gives_the_right_bids(follow, content, flags, added, expected):
    followed, found = follow(content, flags)
    assert (followed, [[agent.cost for agent in one.agents] for one in found]) == (added, expected)


@pytest.mark.parametrize(
    ("content", "flags", "added", "steps"),
    [
        ("bid,start / 5,2026-01-30 / 6,2026-02-01", "", "--step 1d", [1, 3]),
        ("bid,start / 5,09:00 / 6,09:05", "", "--step 1m", [1, 6]),
        ("bid,start / 5,0 / 6,4", "", "--step 1", [1, 5]),
        ("bid,start / 5,0.25 / 6,2.5", "", "--step 0.1", [1, 24]),
        ("bid,when / 5,2026-01-30 / 6,2026-02-01", "--step 1d", "--column arrival=when", [1, 3]),
        ("bid,date / 5,03/01/2026 / 6,03/04/2026", "--step 1d", "--dates mdy", [1, 4]),
        ("bid,date / 5,01/03/2026 / 6,04/03/2026", "--step 1d", "--dates dmy", [1, 4]),
    ],
)
def test_the_first_suggestion_gives_the_right_steps(follow, content, flags, added, steps):
    followed, (found,) = follow(content, flags)
    assert (followed, [agent.arrival for agent in found.agents]) == (added, steps)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("side,bid / Verkauf,5 / Kauf,6", ""),
        ("role,bid / seller,5 / buyer,6", ""),
        ("way,bid / V,5 / K,6", "--sides K,V"),
    ],
)
def test_the_first_suggestion_gives_the_right_sides(follow, content, flags):
    _, (found,) = follow(content, flags)
    assert [agent.side for agent in found.agents] == ["sell", "buy"]


def test_too_large_a_market_names_the_column_that_splits_it(follow, monkeypatch):
    monkeypatch.setattr(limits, "AGENTS", 2)
    assert follow("Lot,bid / 1,5 / 1,6 / 2,7 / 2,8")[0] == "--group-by Lot"


def test_repeats_that_merge_auctions_are_warned_of(markets):
    _, said = markets("item,bidder,bid\nx,a,1\nx,b,2\ny,a,3\ny,b,4\n", repeats="best")
    assert "read as one market; if the file holds 2 auctions, split them with --group-by item" in said


def test_rows_under_a_label_that_is_written_once_are_not_to_be_skipped(markets):
    with pytest.raises(AuditError, match=r"row 3, column 'lot'.* fill the column down in the file$"):
        markets("lot,bid\nA,5\n,6\nB,7\n,8\n", group_by="lot")


def test_columns_outside_the_setting_get_a_way_out(markets):
    _, said = markets("bid,quantity,start\n3,5,2\n", single_unit=True, timing="offline")
    assert "--column capacity= ignores" in said and "--column arrival= ignores" in said
