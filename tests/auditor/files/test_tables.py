import datetime

import pytest

from auditor import Agent, AuditError
from auditor.common import limits
from auditor.engine.requests import parse_options
from auditor.files import read_markets
from auditor.model.setting import Setting
from tests.auditor.files.saving import workbook

TABLE = "id,arrival,departure,capacity,cost,quality\nZoë,1,3,2,2.5,0.75\n7,2,2,1,1234.5,1\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
AGENTS = (Agent("Zoë", 1, 3, 2, 2.5, extra={"quality": 0.75}), Agent("7", 2, 2, 1, 1234.5, extra={"quality": 1}))


@pytest.fixture
def read(write):
    def read_file(content, name="bids.csv", **options):
        instances, (reading,) = read_markets(parse_options({"instance": write(name, content), **options}), Setting())
        return instances, reading.lines()

    return read_file


CELLS = [["Bids in May"], [], TABLE.split()[0].split(","), ["Zoë", 1, 3.0, 2, 2.5, 0.75], [7, "2", 2, 1, 1234.5, 1]]
FORMS = {
    **{name: TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "tabs": TABLE.replace(",", "\t"),
    "pipes": TABLE.replace(",", " | "),
    "decimal comma": SEMICOLONS,
    "grouped digits": SEMICOLONS.replace("1234,5", "1.234,50 €"),
    "quoted thousands": TABLE.replace("1234.5", '"$1,234.50"'),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "header case": TABLE.replace("arrival", " Arrival Time ")
    .replace("cost", "COST (USD)")
    .replace("quality", "Quality"),
    "usual names": TABLE.replace("id,", "bidder,").replace("capacity", "quantity").replace("cost", "bid"),
    "title": "Bids, May\nUnits,8\n\n" + TABLE,
    "blank rows": TABLE.replace("\n", "\n,,,,,\n\n"),
    "trailing separators": TABLE.replace("\n", ",,\n"),
    "floats for whole numbers": TABLE.replace("7,2,2,1,", "7.0,2.0,2.0,1.0,"),
    "decomposed accents": TABLE.replace("ë", "e\u0308"),
    "full-width digits": TABLE.replace("2.5", "２．５"),
    "total": TABLE + "Total,,,3,1237,\n",
    "repeated header": TABLE.replace("7,2", TABLE.split()[0] + "\n7,2"),
    "workbook": workbook(notes=[["read me"]], bids=CELLS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_reads_the_same(read, form):
    assert read(FORMS[form])[0][0].agents == AGENTS


def test_another_code_page(read):
    table = "id,cost\nИванов,1\nПетрова,2\nСидоров,3\n"
    instances, notes = read(table.encode("cp1251"))
    assert instances[0].agents[0].id == "Иванов" and "cp1251" in notes[-1]
    assert read("id,cost\nŁódź,1\n".encode("cp1250"), encoding="cp1250")[0][0].agents[0].id == "Łódź"


def test_only_the_cost_is_required_and_defaults_are_named(read):
    (instance,), notes = read("price\n2,5\n4\n")
    assert instance.agents == (Agent("1", 1, 1, 1, 2.5), Agent("2", 1, 1, 1, 4.0))
    for fragment in ("taken to be the truth", "cost from column 'price'", "capacity = 1", "units = 1", "max_bid = 4"):
        assert fragment in " ".join(notes)


def test_flags_override_the_files_market(read):
    market = read({"market": {"units": 2, "max_bid": 9}, "agents": [{"value": 3}]}, "a.json", units=5)[0][0].market
    assert (market.units, market.max_bid) == (5, 9)


@pytest.mark.parametrize("table", ["a;3,5\nb;4\n", "who;how much\na;3,5\nb;4\n", "May\na;3,5\nb;4\n"])
def test_columns_by_position(read, table):
    agents = read(table, column=["cost=2", "id=1"])[0][0].agents
    assert [(agent.id, agent.cost) for agent in agents] == [("a", 3.5), ("b", 4)]


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ("first", {"a": 5, "b": 4}),
        ("last", {"b": 4, "a": 6}),
        ("best", {"b": 4, "a": 3}),
        ("separate", {"a": 5, "b": 4, "a#3": 3, "a#4": 6}),
    ],
)
def test_repeated_bidders(read, rule, kept):
    agents = read("id,bid\na,5\nb,4\na,3\na,6\n", repeats=rule)[0][0].agents
    assert {agent.id: agent.cost for agent in agents} == kept


def test_a_usual_name_can_be_left_unread(read):
    (agent,) = read("bid,start\n2,soon\n", column="arrival=")[0][0].agents
    assert (agent.arrival, agent.extra) == (1, {"start": "soon"})


def test_a_public_log(read):
    log = "auctionid,bid,bidtime,bidder,price\n1.0,10,2.23,ann,30\n2,5,0.1,NA,9\n1,30,2.76,bob,30\n2,9,0.3,,9\n"
    first, second = read(log, group_by="auctionid", column="cost=bid", step="0.1")[0]
    assert first.name == "1" and [(one.id, one.arrival, one.extra) for one in first.agents] == [
        ("ann", 1, {"price": 30}),
        ("bob", 6, {"price": 30}),
    ]
    assert [(one.id, one.arrival) for one in second.agents] == [("#1", 1), ("#2", 3)]


@pytest.mark.parametrize(
    ("early", "late", "options"),
    [
        ("2024-05-31 23:00:00", "2024-06-01T01:30", {}),
        ("2024-05-31T23:00:00Z", "2024-06-01T03:30:00+02:00", {}),
        ("31.05.2024 23:00", "01.06.2024 01:30", {}),
        ("5/31/2024 11:00 PM", "6/1/2024 1:30 AM", {}),
        ("01/02/2024 23:00", "02/02/2024 01:30", {"dates": "dmy"}),
        ("31 May 2024 23:00", "June 1 2024 1:30 AM", {}),
        ("9:00", "11:59:59", {}),
        ("1717196400", "1717205400", {}),
        ("0.5", "0.6", {}),
    ],
)
def test_times_become_steps(read, early, late, options):
    assert read(f"cost,arrival,departure\n1,{early},{late}\n", step="1h", **options)[0][0].agents[0].truth == (1, 3, 1)


def test_a_workbooks_dates_become_steps(read):
    rows = [["bid", "time"], [1, datetime.datetime(2024, 5, 31, 23)], [2, datetime.datetime(2024, 6, 1, 1, 30)]]
    assert [one.arrival for one in read(workbook(bids=rows), step="1h")[0][0].agents] == [1, 3]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("bid,price\n1,2\n", {}, "could each be the cost; choose one, as in --column cost=bid"),
        ("cost,Cost\n1,2\n", {}, "--column cost=1"),
        ("who,what\na,2\n", {}, "no cost column among 'who', 'what'"),
        ("1,2\n3,4\n", {}, "--column cost=POSITION"),
        ("id,cost\na,1\n", {"column": "cost=cots"}, "did you mean 'cost'"),
        ("id,cost\na,1\n\nb,cheap\n", {}, "row 4, column 'cost': the cost must be a finite number, not 'cheap'"),
        ("id,cost\na,1_000\n", {}, "not '1_000'"),
        ("id,cost\na,\n", {}, "row 2, column 'cost': the cost is missing"),
        ("id,cost\na,2,5\n", {}, "row 2, column 3: more cells"),
        ('id,cost,note\na,2,"open\nb,3,x\n', {}, "row 2: a quotation mark is not closed"),
        ('id,cost\na,"1,234"\n', {}, "--decimal"),
        ("id;cost\na;1.234\n", {}, "--decimal"),
        ("id;cost\na;1,5\nb;2.5\n", {}, "has a decimal comma, but '2.5'"),
        (
            "id,cost\na,1\na,2\n",
            {},
            "row 3, column 'id': duplicate id 'a', also in row 2; say which bid counts with --repeats",
        ),
        ("cost,arrival\n1,0.25\n", {}, "--step"),
        ("cost,arrival\n1,2024-05-31 10:00\n", {}, "is a timestamp"),
        ("cost,arrival\n1,01/02/2024\n", {"step": "1d"}, "--dates"),
        ("cost,arrival\n1,2024-02-30\n", {"step": "1d"}, "row 2, column 'arrival'"),
        ("cost,arrival\n1,3\n", {"step": "0"}, "--step must be"),
        ("cost,arrival\n1,0\n2,1e30\n", {"step": "1"}, "after the deadline"),
        ("id,cost\nZoë Müllér,1\n".encode() + b"x\xff,2", {}, "line 3: not utf-8 text"),
        ("id,cost\n濒帘牢不,1\n".encode("gbk"), {}, "line 2: not UTF-8, and the encoding is unclear"),
        ("cost\n", {}, "no agents"),
        ("", {}, "empty"),
        (b"\x00\x01\x02\xff\x00\x00" * 9, {}, "bids.csv"),
        (b"\xd0\xcf\x11\xe0old", {}, "old or encrypted Excel"),
        (b"PK\x03\x04broken", {}, "not a readable xlsx"),
        (workbook(a=[["cost"], [1]], b=[["cost"], [2]]), {}, "--sheet"),
        ('{"agents": [{"cost": 1, "cost": 2}]}', {}, "'cost' appears twice"),
        ('{"agents": [\n{"cost": }]}', {}, "line 2, column 10"),
        ('{"a":' * 40 + "1" + "}" * 40, {}, "nested deeper"),
        ('{"a":' * 100_000, {}, "nested deeper"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_cannot_be_read_is_named(read, content, options, cause):
    with pytest.raises(AuditError) as error:
        read(content, **options)
    assert cause in str(error.value)


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "AGENTS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(AuditError, match="limit"):
        read("cost\n1\n2\n3\n")
