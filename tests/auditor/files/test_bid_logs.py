"""Bid logs as people save them: each gives the right markets, or a question that names its flag."""

import csv
import json
import re
import shlex
import zipfile
from pathlib import Path

import openpyxl
import pytest

from auditor.common import limits
from auditor.common.errors import AuditError
from auditor.engine.requests import parse_options
from auditor.files import read_markets
from auditor.model.setting import Setting


def read(content=None, **options):
    """Rows end at a slash with a space on each side."""
    if content:
        Path("log").write_text(content.replace(" / ", "\n"), encoding="utf-8")
    instances, (reading,) = read_markets(parse_options({"instance": "log", **options}), Setting())
    return instances, reading


def costs(*content, **options):
    return [[agent.cost for agent in one.agents] for one in read(*content, **options)[0]]


def workbook(rows, change=lambda page: None, stored=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("draft.xlsx")
    with zipfile.ZipFile("draft.xlsx") as draft, zipfile.ZipFile("log", "w") as final:
        for name in draft.namelist():
            content = draft.read(name).decode()
            for old, new in (stored or {}).items():
                content = re.sub(old, new, content)
            final.writestr(name, content)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Firm,Bid / Oak,41 / Elm,37 / Average,39 / Total,78", {}, [[41, 37]]),
        ("Bidder,Bid / Engineer's Estimate,50 / Oak,41 / Elm,37 / Lowest bid:,37", {}, [[41, 37]]),
        ("Bidder,Bid,Qty / Oak,41,1 / Elm,37,1 / ,78,2", {}, [[41, 37]]),
        ("Bidder,Bid / Oak,41 / Elm,37 / ,52", {}, [[41, 37, 52]]),
        ("Bidder,Bid / Total,41 / Max,37 / Min,44 / Summit Total,45", {}, [[41, 37, 44, 45]]),
        (
            "Lot,Bidder,Bid / N,a,4 / N,b,3 / N,Sub-total,7 / S,a,5 / S,b,6 / S Total,,11",
            {"group_by": "Lot"},
            [[4, 3], [5, 6]],
        ),
        (
            "Bidder,Bid / Oak,41* / Elm,$37 † / Ash,39 (1) / * Corrected, after opening / Source: the clerk",
            {},
            [[41, 37, 39]],
        ),
        (
            "firm,role,kind,price / Oak,seller,offer,4 / Elm,seller,offer,No Bid / Ash,seller,offer,6",
            {"skip_invalid": True},
            [[4, 6]],
        ),
        (
            "% by hand, for a test / goods 2 / 0\t4.5\t0\t# / 1\t8\t0\t1\t# / 2\t1\t#",
            {"column": "cost=2"},
            [[4.5, 8, 1]],
        ),
        ("quality,bid / average,4 / good,7 / average,5", {}, [[4, 7, 5]]),
        ("bidder,bid,quality / a,1,7 / b,2,9 / c,3,4", {}, [[1, 2, 3]]),
        ("bidder;bid / a;1,659 / b;1,729 / c;2", {}, [[1.659, 1.729, 2]]),
        ("lot,bid / 1,$5 / 1,USD 6 / 2,€7", {"group_by": "lot"}, [[5, 6], [7]]),
        ("lot,bid / 1,5 / 1,6 / 2,7", {"group_by": ""}, [[5, 6, 7]]),
        ("lot,bid / 1,5 / 2,0 / 2,0", {"group_by": "lot"}, [[5]]),
        (
            "lot,state,bid / 1.0,OK,5 / 1,Void,6 / 2,OK,7 / 3,ok,8",
            {"where": ["lot=1", "Lot=3", "state!=void"]},
            [[5, 8]],
        ),
        ("bid,qty / -3,1 / 4,0 / n/a,1 / ,2 / 5,1,1 / 6,2", {"skip_invalid": True}, [[6]]),
    ],
)
def test_the_right_rows_are_bidders(content, options, expected):
    assert costs(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "options", "question"),
    [
        ("Bid #,Vendor,Sum due / 1,a,95 / 2,b,72", {}, "no cost column among .* --column cost=NAME"),
        ("Offer (rank),Vendor / 2,a / 1,b", {}, "no cost column"),
        ("Bid,Bid_value / 2,95 / 1,72 / 3,99", {}, "'Bid' seems to hold serial .* --column cost=Bid_value"),
        ("Bid,Net / 101,€95 / 102,€72", {}, "serial numbers"),
        ("bidder;bid / a;2,475 / b;760", {}, "row 2, column 'bid': '2,475' may hold .* --decimal"),
        ("bidder,bid / a,12 / b,1.200", {}, "row 3.* --decimal"),
        ("bid / £5 / £6 / 7 EUR", {}, "row 4, column 'bid': EUR is mixed with GBP.* --skip-invalid"),
        ("bid,Currency / 5,GBP / 6,GBP / 7,EUR", {}, "row 4.* --where Currency=GBP"),
        ("Auction ID,bid / 1,5 / 1,6 / 2,7", {}, "2 auctions.* --group-by 'Auction ID'"),
        ("role,price / buyer,5 / seller,6", {}, "--column side=role"),
        ("side,price / K,5 / V,6", {"skip_invalid": True}, "--sides BUY,SELL"),
        ("id,bid / a,0 / b,0", {"max_bid": 5}, "every cost is 0"),
        ("id,bid / a,5 / b,No Bid", {}, "row 3, column 'bid': .* --skip-invalid"),
        ("id,bid / a,-5", {"skip_invalid": True}, "row 2.* leaves no row"),
        ("id,bid / a,5", {"where": "id=b"}, "leaves no row; column 'id' holds 'a'"),
        ("id,bid / a,5", {"where": "id"}, "--where must be COLUMN=VALUE"),
        ("id,bid / a,5", {"sides": "K,V"}, "--column side=NAME"),
        ("bid,arrival / 5,20250228 / 6,20250301", {}, "is a timestamp.* --step"),
        ("bid,arrival / 5,20250228 / 6,20250301", {"step": "1"}, "--step needs a unit"),
        ("bid,arrival / 5,0 / 6,45", {"step": "30s"}, "have no unit.* --step 90"),
    ],
)
def test_an_unclear_file_gets_a_question(content, options, question):
    with pytest.raises(AuditError, match=question):
        read(content, **options)


@pytest.mark.parametrize(
    ("header", "times", "step", "steps"),
    [
        ("date", "20250227 20250228 20250301", "1d", [1, 2, 3]),
        ("time", "20250227095900 20250227100000 20250227110000", "1m", [1, 2, 62]),
        ("time", "202502270959 202502271000", "1m", [1, 2]),
        ("time", "20250227T095959Z 20250227T100000Z", "1s", [1, 2]),
        ("time", "095900 100000 110000", "1m", [1, 2, 62]),
        ("time (s)", "0 45 90", "45s", [1, 2, 3]),
        ("time [ms]", "0 1500", "1s", [1, 2]),
        ("time (in minutes)", "30 150", "1h", [1, 3]),
        ("time", "0.5 1.5", "1d", [1, 2]),
        *(("time", f"1740000000{zeros} 1740000120{zeros}", "1m", [1, 3]) for zeros in ("", "000", "0" * 6, "0" * 9)),
    ],
)
def test_times_become_the_right_steps(header, times, step, steps):
    (market,), _ = read(" / ".join([f"bid,{header}", *(f"5,{time}" for time in times.split())]), step=step)
    assert [agent.arrival for agent in market.agents] == steps


def test_sides_in_other_words():
    (market,), _ = read("side,price / k,5 / V,6", sides="K,V")
    assert [agent.side for agent in market.agents] == ["buy", "sell"]


FORMULAS = [["id", "cost", "capacity", "memo"], ["a", 5, 1], ["b", 6, 2]]
ZERO, CALCULATED = {"<v ?/>|<v></v>": "<v>0</v>"}, {' fullCalcOnLoad="1"': ""}


@pytest.mark.parametrize("stored", [None, ZERO])
@pytest.mark.parametrize("cell", ["A3", "B3", "C3"])
def test_a_formula_that_was_never_calculated_is_named(cell, stored):
    workbook(FORMULAS, lambda page: page.__setitem__(cell, "=B2*2"), stored)
    with pytest.raises(AuditError, match=f"cell {cell} holds a formula .* recalculate"):
        read(skip_invalid=True)


def test_formulas_that_were_calculated_or_do_not_matter_are_no_obstacle():
    workbook([*FORMULAS, ["c", "=B2-5"]], stored=ZERO | CALCULATED)
    assert costs() == [[5, 6, 0]]
    workbook([*FORMULAS, ["c", 7, 1, "=B2"], ["Total", "=SUM(B2:B4)"]])
    assert costs() == [[5, 6, 7]] and "from D4, were never calculated" in " ".join(read()[1].notes)


def test_merged_cells_fill_down_and_formatted_blanks_are_not_held():
    def change(page):
        page.merge_cells("A1:B1")
        page.merge_cells("A3:A4")
        page["XFD3"].number_format = "0.00"

    workbook([["Bids opened"], ["Lot", "Bid"], ["N", 5], [None, 7], ["S", 4]], change)
    assert costs(group_by="Lot") == [[5, 7], [4]]


def test_a_file_past_the_row_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 3)
    assert costs("lot,bid /  /  / 1,5 /  / 1,6", group_by="lot") == [[5, 6]]
    monkeypatch.setattr(csv, "reader", None)
    with pytest.raises(AuditError, match="limit of 3 rows"):
        read("lot,bid / 1,5 / 1,6 / 1,7", group_by="lot")


def test_every_report_starts_with_what_was_read(cli, write):
    write("log.csv", "Opened in May\nFirm,Bidder,Price\nx,Oak,41\nx,Elm,withdrawn\nx,Ash,37\n,Total,78\n")
    ran = cli("scan vcg --instance log.csv --skip-invalid --markdown r.md --html r.html --json r.json")
    assert ran.out.startswith("Read 1 market and 2 agents from log.csv.\nRead id from column 'Bidder', cost from")
    for report in (ran.out, Path("r.md").read_text(), Path("r.html").read_text()):
        assert report.index("Left out 1 row (row 4): the cost must be a finite number") < report.index("rationality")
    (reading,) = json.loads(cli("run vcg --instance log.csv --skip-invalid --json -").out)["reading"]
    assert [reading] == json.loads(Path("r.json").read_text())["results"][0]["reading"]
    assert [one["first"] for one in reading["left_out"]] == [["row 1"], ["row 6"], ["row 4"]]


def test_each_market_has_its_own_ceiling_and_lone_bidders_are_counted_apart(cli, write):
    write("log.csv", "Lot,Bid\ndam,8000\ndam,8100\ngate,30\n")
    scan = "scan first-price --instance log.csv --group-by Lot --check cost --json -"
    assert cli(scan).result["exposure"]["lone_bidders"] == {"agents": 1, "manipulable": []}
    result = cli(f"{scan} --max-bid 9000").result
    exposure = result["exposure"]
    assert (exposure["agents"], exposure["total_payment"], round(exposure["total_gain"])) == (2, 8000, 100)
    assert exposure["lone_bidders"]["manipulable"][0]["gain"] == 8970
    assert result["checks"]["cost"]["witness"]["instance"]["name"] == "dam"


@pytest.mark.parametrize("command", ["scan vcg", "run hetero-omg", "scan random-threshold", "scan first-price"])
def test_a_built_in_for_sellers_refuses_buyers_and_names_another(cli, write, command):
    ran = cli(f"{command} --buyers --instance", write("log.csv", "bid\n9\n4\n"))
    assert ran.code == 2 and "second-price serves buyers" in ran.err


def test_the_printed_command_runs_although_a_header_wraps(cli, write):
    write("log.csv", 'Firm,"Sum\ndue"\nOak,41\nElm,37\n')
    printed = re.search(
        "python -m auditor (.*)", cli("scan first-price --instance log.csv --column", "cost=Sum\ndue").out
    )
    assert cli("", *shlex.split(printed[1])).code == 1


def test_run_prints_the_first_rows_and_writes_them_all(cli, write):
    ran = cli(
        "run vcg --csv all.csv --instance",
        write("log.csv", "id,cost\n" + "".join(f"=a{n},{n + 1}\n" for n in range(300))),
    )
    assert "And 250 more agents" in ran.out and len(ran.out.splitlines()) < 70
    rows = list(csv.DictReader(Path("all.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["agent"], rows[0]["payment"]) == (300, "'=a0", "2")
