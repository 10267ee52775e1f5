"""The table that sets what an agent gets by telling the truth against what it gets by lying."""

from auditor.common.numbers import show, show_amount
from auditor.model.attributes import shown
from auditor.model.lies import Misreport, change_in, honest, reports_in, truth_of, window
from auditor.model.witness import Entered, Member, Payoff, Witness
from auditor.rendering.plain import ROUGH_DIGITS, TextTable
from auditor.rendering.preference_gains import gains_table
from auditor.rendering.tampering import takings_table
from auditor.rendering.words import goods_in_words

_Row = dict[str, str]  # cells by column
_LABEL = ""  # the column that says which run a row is from
_PAYMENT_BY_SIDE = {"sell": "is paid", "buy": "pays"}
_ATTRIBUTE = "extra "  # starts an attribute's key, because an attribute may be called `units` too


def payoff_table(witness: Witness) -> TextTable | None:
    """Return each agent that the witness is about, truthful and then lying. `None` if it is about no agent."""
    if witness.preference_kind:
        return gains_table(witness, witness.preference_kind)
    if witness.tampering:
        return takings_table(witness, witness.tampering)
    rows = _rows(witness)
    if not rows:
        return None
    columns = _columns(witness, rows)
    sides = {agent.side for agent in witness.subjects}
    headings = {"payment": _PAYMENT_BY_SIDE[sides.pop()]} if len(sides) == 1 else {}
    if len(witness.subjects) == 1:
        headings[_LABEL] = f"agent {witness.agent}"
    header = [headings.get(column, column.removeprefix(_ATTRIBUTE)) for column in columns]
    return TextTable(header, [[row.get(column, "") for column in columns] for row in rows])


def _columns(witness: Witness, rows: list[_Row]) -> list[str]:
    """Return only the columns that say something about this witness."""
    reports = [report for _, _, report in reports_in(witness.lie)]
    attributes = dict.fromkeys(name for report in reports for name in report.extra or ())
    columns = []
    if len(witness.subjects) != 1:
        columns.append("agent")
    columns.append(_LABEL)
    if witness.instance.market.deadline != 1:
        columns.append("steps")
    if any(report.capacity for report in reports):
        columns.append("capacity")
    if not witness.costless or change_in(witness.lie or honest(witness.subject), witness.subjects).bid:
        columns.append("bid")
    columns += [_ATTRIBUTE + name for name in attributes]
    columns.append("units")
    if any(row.get("goods") for row in rows):
        columns.append("goods")
    if not witness.costless or any(row.get("payment", "0") != "0" for row in rows):
        columns.append("payment")
    columns.append("utility")
    return columns


def _rows(witness: Witness) -> list[_Row]:
    if witness.gain is not None and witness.lies:
        return [row for member in witness.lies for row in _member_rows(witness, member)]
    if not witness.truthful:
        return []
    truth = truth_of(witness.subject)
    rows = [_row(witness, "truthful", truth, witness.truthful)]
    if witness.deviating:
        rows.append(_row(witness, "after the change", truth, witness.deviating))
    return rows


def _member_rows(witness: Witness, member: Member) -> list[_Row]:
    truth = truth_of(witness.instance.agent(member.agent))
    rows = [_row(witness, "truthful", truth, member.truthful) | {"agent": member.agent}]
    if len(member.reports) == 1:
        label = "lying" if len(witness.subjects) == 1 else "colluding"
        return [*rows, _row(witness, label, member.reports[0], member.deviating)]
    rows += [_row(witness, f"as agent {report.id}", report, None) for report in member.reports]
    return [*rows, _row(witness, "all its names", None, member.deviating)]


def _row(witness: Witness, label: str, report: Misreport | Entered | None, payoff: Payoff | None) -> _Row:
    row = {_LABEL: label}
    if report:
        row["steps"] = window(report.arrival, report.departure)
        row["bid"] = show(report.bid)
        row["capacity"] = show(report.capacity or 0)
        for name, value in (report.extra or {}).items():
            row[_ATTRIBUTE + name] = shown(value, name, witness.kinds)
    if payoff:
        for name, amount in {"units": payoff.units, "payment": payoff.payment, "utility": payoff.utility}.items():
            row[name] = show_amount(amount, ROUGH_DIGITS) if witness.estimate else show_amount(amount)
        row["goods"] = goods_in_words(payoff.awarded)
    return row
