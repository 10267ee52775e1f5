"""The sentences that say what the verdicts of an audit do not cover."""

from collections.abc import Iterator, Mapping

from auditor.checks import CHECKS, sentence
from auditor.common.numbers import EXACT_INTEGER_LIMIT, listed
from auditor.engine.coverage import whole_proof
from auditor.engine.evidence import BidEscaped, Blocked, Note, Obstacle, ReachedWith, Status, Violation
from auditor.engine.passing import NOT_DETERMINISTIC
from auditor.engine.record import Record
from auditor.engine.verdict import why_no_proof
from auditor.explaining.crumbs import CRUMB_NOTE
from auditor.model.options import Options, flag
from auditor.model.results import CheckResult
from auditor.model.setting import Setting


def notes_on(verdicts: Mapping[str, CheckResult], record: Record, options: Options, setting: Setting) -> list[str]:
    """Return the notes of an audit: the phases' own, and then those that follow from the evidence."""
    notes = [note.text for note in record.of(Note)]
    for violation in record.of(Violation):
        if any(witness.note for witness in violation.witnesses):
            notes.append(CRUMB_NOTE)
        if violation.check not in verdicts:
            notes += [f"Not counted, since {one.check} was left out: {sentence(one)}" for one in violation.witnesses]
    notes += _on_proofs(verdicts, record)
    notes += _on_behaviour(record, options, setting)
    accounted_for = {option for name in verdicts for option in CHECKS[name].options}  # two checks may read one
    for name, check in CHECKS.items():
        unused = [option for option in check.options if getattr(options, option) and option not in accounted_for]
        accounted_for.update(unused)
        if unused:
            notes.append(f"{listed(map(flag, unused))} had no effect: add --also {name}.")
    if options.effort and options.instance:
        notes.append("--effort had no effect on given markets. To search fewer of their agents, use --sample.")
    for piece in record.of(ReachedWith):
        file, line = min(piece.lines)
        notes.append(f"{file}:{line} does run with {piece.flags}. If your markets can be like that, scan them too.")
    if reason := record.first_reason(Status.DECLINED):
        notes.append(f"The first market declined: {reason}")
    return list(dict.fromkeys(notes))


def _on_proofs(verdicts: Mapping[str, CheckResult], record: Record) -> Iterator[str]:
    unproved: dict[str, list[str]] = {}  # by reason
    for name, result in verdicts.items():
        is_open = result.verdict == "not-found" or result.unchecked
        if is_open and (reason := why_no_proof(CHECKS[name], record)):
            unproved.setdefault(reason, []).append(name)
        elif result.witness and (proof := whole_proof(name, record)):
            scope = proof.scope.describe(CHECKS[name], proof.extent)
            yield f"The violation of {name} lies outside its proof, which covers only {scope}."
    for reason, names in unproved.items():
        yield f"No proof of {listed(names)}: {reason}."

    def skipped(obstacle: Obstacle) -> list[str]:
        return [one.check for one in record.of(Blocked) if one.obstacle is obstacle]

    if names := [name for name in skipped(Obstacle.NOT_PROVABLE) if verdicts[name].verdict == "not-found"]:
        yield f"--prove does not cover {listed(names)}, so generated markets were searched for that."
    if names := skipped(Obstacle.NOT_ENUMERABLE):
        yield f"--exhaustive does not cover {listed(names)}. A scan without it searches for such lies."


def _on_behaviour(record: Record, options: Options, setting: Setting) -> Iterator[str]:
    if not record.deterministic:
        yield f"{NOT_DETERMINISTIC.capitalize()}. Replays cannot be compared, so no lie is judged."
    elif record.randomised:
        judged = "on single draws" if options.universal else "in expectation"
        yield f"The mechanism is randomised: lies are judged {judged}, and nothing is proved."
    if precision := record.counts.precision:
        tolerance = f"{max(options.tolerance, precision.tolerance):.0e}".replace("e-0", "e-")
        yield (
            f"Its results are {precision.name.lower()}, so the tolerance follows their precision: "
            f"a gain below about {tolerance} of the amounts is taken for rounding."
        )
    if setting.budgeted and setting.preference_kind and not setting.preference_kind.has_payments:
        yield "The budget was not checked, since it limits only payments."
    if record.counts.long_floats:
        yield "Its payments are long floats, so the tolerance applied. Return integers to have every digit checked."
    if setting.costs[1] >= EXACT_INTEGER_LIMIT and not setting.tick:
        yield "Amounts this large lose their last digits as floats. With --tick 1 they are exact integers."
    if record.counts.solver_noise:
        parts = "shares" if setting.preferences else "units"
        yield f"Its {parts} are a hair off whole numbers, as a solver's are, so the tiniest gains were ignored."
    if record.of(BidEscaped) and not record.randomised:
        yield f"Bids were sampled, and not all covered, because the bid {record.of(BidEscaped)[0].how}"
