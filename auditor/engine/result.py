"""Puts an audit's verdicts and figures together as the result that every report is drawn from."""

from collections.abc import Sequence

from auditor.common.storage import to_plain
from auditor.engine.context import Context
from auditor.engine.evidence import Advice, DrawnGains, GivenGains, LinesRun, PathsFollowed, ReserveMissed, Status, Stop
from auditor.engine.figures import exposure_of, regret_of
from auditor.engine.notes import notes_on
from auditor.engine.passing import doubts_in, why_it_cannot_pass
from auditor.engine.plan import Plan
from auditor.engine.record import Record
from auditor.engine.worst_ratio import with_figure, worst_ratio
from auditor.explaining.theorem_hints import hints_on_a_ratio
from auditor.model.attributes import kind_of, never_empty
from auditor.model.reading import in_words
from auditor.model.results import CheckResult, Result
from auditor.model.setting import Setting
from auditor.tracing.code import Code

_STOPS_IN_JSON = {Stop.INTERRUPTED: "interrupted", Stop.FAIL_FAST: "fail-fast", Stop.TIME_LIMIT: "time-limit"}


def make_result(
    plan: Plan, context: Context, record: Record, verdicts: dict[str, CheckResult], hints: Sequence[str], seconds: float
) -> Result:
    """Return the result of one audit. It changes no verdict."""
    options, counts = context.options, record.counts
    violated = [name for name, one in verdicts.items() if one.witness]
    fails = any(one.fails for one in verdicts.values())
    exposure = next((exposure_of(given, verdicts, record.stopped_early) for given in record.of(GivenGains)), None)
    one_market = any(len(given.instances) == 1 for given in record.of(GivenGains))
    notes = [*in_words(plan.readings), *notes_on(verdicts, record, options, context.setting)]
    if note := context.pool.info.note_on_bids:
        notes.append(note)
    notes += _on_empty_sets(context.setting, plan)
    if violated and plan.generator and plan.generator.setting.markets:
        notes.append("Witnesses were shrunk, and so may lie outside the range of the --markets generator.")

    on_theorems = [one.text for one in record.of(Advice)]
    if ratio := worst_ratio(record):
        on_theorems += hints_on_a_ratio(ratio, context.setting)
        verdicts = verdicts | {ratio.witness.check: with_figure(verdicts[ratio.witness.check], ratio)}

    def screened(*statuses: Status) -> int:
        # --instances counts only the markets that it asks for, unless the search ended before the first of them.
        return 0 if options.instances and record.markets() else record.markets(*statuses, screened=True)

    def markets(*statuses: Status) -> int:
        return record.markets(*statuses) + screened(*statuses)

    return Result(
        mechanism=context.pool.source.name,
        timing=(plan.contents or context.setting).timing,
        instances=markets(),
        replays=counts.replays,
        checks=verdicts,
        setting=context.setting,
        params=to_plain(options.param or {}, verbatim=True),
        tolerance=options.tolerance,
        timeout=options.timeout,
        source=plan.source,
        traced_runs=counts.traced,
        failed_replays=counts.failed,
        declined_replays=counts.declined,
        failed_markets=markets(Status.FAILED),
        declined_markets=markets(Status.DECLINED),
        randomised=record.randomised,
        deterministic=record.deterministic,
        gains={one.agent: one.gain for one in exposure.manipulable} if exposure and one_market else None,
        exposure=exposure,
        notes=tuple(notes),
        stopped=_STOPS_IN_JSON.get(record.stops[0]) if record.stops else None,
        problem=why_it_cannot_pass(verdicts, record, bool(context.setting.preferences)),
        seconds=round(seconds, 3),
        screened=screened() or None,
        # A finding may come from a replay that was not watched, so no line is named beside one.
        unreached=None if fails else _unreached(context.code, record),
        doubts=tuple(doubts_in(verdicts, record, bool(context.setting.preferences))) or None,
        hints=(*(hints if fails else _hints_on_a_pass(context.setting, record)), *on_theorems) or None,
        paths=sum(piece.count for piece in record.of(PathsFollowed)) if record.of(PathsFollowed) else None,
        regret=regret_of(record.of(DrawnGains), violated) if record.deterministic else None,
        reading=plan.readings or None,
        bids=None if context.setting.preferences else context.pool.info.bid_form,
        contents=plan.contents,
        ratio=ratio,
    )


def _on_empty_sets(setting: Setting, plan: Plan) -> list[str]:
    """Return a note for each attribute whose empty set was left out of the markets made, or of the lies tried."""
    kinds = setting.market_extra | setting.extra
    notes = []
    for name in never_empty(kinds):
        if plan.source != "given" or name in setting.private:
            wider = kind_of(kinds[name]).text.replace("subset:", "set:")
            notes.append(f"Only non-empty sets were tried for {name}. If one can be empty, use the kind {wider}.")
    return notes


def _hints_on_a_pass(setting: Setting, record: Record) -> list[str]:
    reason = f"The mechanism seems to have a reserve price outside the {setting.amounts} tried, so a flaw may be missed"
    return [f"{reason}. Try {missed.flag}." for missed in record.of(ReserveMissed)]


def _unreached(code: Code, record: Record) -> dict[str, list[int]] | None:
    """Return the lines that no watched replay ran, by file. Without any watched replay, nothing can be said."""
    ran = {line for piece in record.of(LinesRun) for line in piece.lines}
    if not ran:
        return None
    missed: dict[str, list[int]] = {}
    for file, line in sorted(code.lines - ran):
        missed.setdefault(file, []).append(line)
    return missed or None
