"""Programs in other languages, where agents have preferences."""

import json

import pytest

import auditor
from auditor.model import MarketView, PreferenceMarketView, PreferenceReport, Report
from auditor.running.program_json import question_line

NODE = "exec:node a.js"
IN_TURN = """
const taken = [];
for (const one of reports) taken.push(one.preference.find((item) => !taken.includes(item)) ?? null);
"""
FIRST_PRICE = """
const best = reports.reduce((one, other) => (other.preference[0] > one.preference[0] ? other : one));
const won = reports.map((one) => Number(one === best));
"""


@pytest.fixture
def scan(cli, write):
    """Audits a program that gives this answer, after these statements."""

    def run(answer, statements, told, **options):
        write("market.json", {"market": {}, "agents": [{"preference": one} for one in told]})
        write(
            "a.js",
            f"""require("readline").createInterface({{ input: process.stdin }}).on("line", (line) => {{
              const {{ market, seed, reports }} = JSON.parse(line);
              {statements}
              console.log(JSON.stringify({answer}));
            }});""",
        )
        return auditor.scan(NODE, instance="market.json", jobs=1, **options)

    return run


def failing(report):
    return {name: check.witness for name, check in report.results[0].checks.items() if check.fails}


def test_the_questions():
    market = PreferenceMarketView(2, [1, 1], 3, 4, 5.0, {"order": ["a"]})
    assert question_line(market, [PreferenceReport("a", 1, 2, [1.0, 0.5], {"x": 1})], {"p": 2}, 7) == (
        b'{"market":{"items":2,"supply":[1,1],"units":3,"deadline":4,"budget":5,"extra":{"order":["a"]}},'
        b'"params":{"p":2},"seed":7,"reports":[{"id":"a","arrival":1,"departure":2,"preference":[1,0.5],'
        b'"extra":{"x":1}}]}\n'
    )
    assert question_line(MarketView(1, 1, 10.0, None, {}), [Report("a", 1, 1, 1, 4.0, "sell", {})], {}, 0) == (
        b'{"market":{"units":1,"deadline":1,"max_bid":10,"budget":null,"extra":{}},"params":{},"seed":0,'
        b'"reports":[{"id":"a","arrival":1,"departure":1,"capacity":1,"bid":4,"side":"sell","extra":{}}]}\n'
    )


@pytest.mark.parametrize(
    "answer",
    [
        "{ outcomes: taken }",
        "{ awards: taken.map((item) => item === null ? null : String(item)) }",
        "{ outcomes: Object.fromEntries(reports.map((one, at) => [one.id, taken[at] ?? undefined])) }",
        "{ outcomes: taken.map((item) => item === null ? {} : { [item]: 0.5 }) }",
    ],
)
def test_each_form_of_an_answer_is_read(scan, answer):
    assert scan(answer, IN_TURN, [[0, 1], [0]], preferences="shortlist:2").exit_code == 0
    backwards = "reports.forEach((one) => one.preference.reverse());"
    assert set(failing(scan(answer, backwards + IN_TURN, [[0, 1], [0]], preferences="shortlist:2"))) == {"preference"}


@pytest.mark.parametrize(
    "answer",
    [
        "{ outcomes: { [best.id]: [[1], best.preference[0]] } }",
        "{ outcomes: { [best.id]: { 0: 1 } }, payments: { [best.id]: best.preference[0].toFixed(20) } }",
        "{ outcomes: won.map((share) => [share]), payments: won.map((share) => share * best.preference[0]) }",
    ],
)
def test_payments_are_read(scan, answer):
    found = failing(scan(answer, FIRST_PRICE, [[0.8], [0.3]], preferences="additive:1:0..1"))
    assert set(found) == {"preference"}
    witness = found["preference"]
    assert witness.deviating.goods == [1] and witness.deviating.payment == witness.report.preference[0]


def test_perl_places_a_site(cli, write):
    write(
        "mean.pl",
        """use JSON::PP; use List::Util 'sum'; $| = 1;
        while (<STDIN>) {
            my @points = map { $_->{preference} } @{decode_json($_)->{reports}};
            print encode_json({outcomes => sum(@points) / @points}), "\\n";
        }""",
    )
    report = auditor.scan("exec:perl mean.pl", preferences="location:0..1", shared=True, instances=2, agents=2, jobs=1)
    assert set(failing(report)) == {"preference"}


def test_draws_from_the_seed_are_judged_as_lotteries(scan):
    coin = "const heads = require('crypto').createHash('md5').update(String(seed)).digest()[0] < LIMIT;"
    answer = "{ outcomes: [reports[0].preference[heads ? 0 : 1]] }"
    fair, unfair = (
        scan(answer, coin.replace("LIMIT", limit), [[0, 1]], preferences="ranking:2") for limit in ("192", "64")
    )
    assert fair.exit_code == 0 and fair.results[0].randomised
    assert failing(unfair)["preference"].gain == pytest.approx(0.5, abs=0.2)


def test_an_answer_without_outcomes_is_refused(scan):
    with pytest.raises(auditor.AuditError, match=r'one line of \{"outcomes": \.\.\.\} or') as error:
        scan("{ winner: 0 }", "", [[0, 1]], preferences="ranking:2", shared=True)
    assert json.dumps({"winner": 0}, separators=(",", ":")) in str(error.value)
