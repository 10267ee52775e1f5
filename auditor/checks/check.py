"""What every check provides: when it applies, how to confirm a witness, and what to say.

How a check looks for witnesses is optional, and is in `abilities.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import replace

from auditor.checks.comparison import ConfirmationPolicy, NoResult, Outcome
from auditor.model.setting import Setting
from auditor.model.witness import Witness
from auditor.running.incidents import Mishap
from auditor.running.market_runner import MarketRunner
from auditor.running.replayer import Replayer


class Check(ABC):
    """One property that a mechanism should have."""

    name: str
    meaning = ""  # the property in a few words, which reports give beside the name
    size_name = "amount"  # what a witness's size measures, unless it is a gain
    optional = False  # off unless it is named or claimed
    options: tuple[str, ...] = ()  # the flags that only this check reads
    aside: str | None = None  # set where a violation counts for the exit code only when it is named: why that is
    counts_if_claimed = False  # despite `aside`
    excuse = ""  # what an excused witness shows
    about_time = False  # it can fail only because the market has several steps
    about_bids = False  # it means nothing where agents have preferences
    must_be_tried = False  # an audit in which it had nothing to look at cannot pass
    idle = "no such replay gave a result"  # why it had nothing to look at

    def is_usual(self, setting: Setting, two_sided: bool) -> bool:
        """Return whether it is on without being named or claimed."""
        return not self.optional

    def suits(self, setting: Setting) -> bool:
        """Return whether it belongs in the reports of this setting at all."""
        return not (setting.preferences and self.about_bids)

    def why_not(self, setting: Setting) -> str | None:
        """Return why no market of this setting gives it anything to look at, or `None` if some may."""
        return None

    @abstractmethod
    def judge(self, runner: MarketRunner, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        """Measure a witness that has no figures yet, with ordinary replays. Raise `NoResult` if they give none."""

    @abstractmethod
    def sentence(self, witness: Witness) -> str:
        """Return the finding in words, without a full stop."""

    def allows(self, witness: Witness, setting: Setting) -> bool:
        """Return whether the witness does only what this check is about."""
        return witness.agent is not None and not witness.scenario

    def kind(self, witness: Witness) -> Hashable:
        """Return what tells this witness's fault from others of the same check. Each kind is reported."""
        return None

    def verify(self, replayer: Replayer, witness: Witness, policy: ConfirmationPolicy) -> Outcome:
        """Drop the witness's figures, and `judge` it again."""
        runner = MarketRunner.quiet(replayer, witness.instance)
        bare = witness.bare().described_by(replayer.setting)
        if runner.has_no_terms and not bare.preferences:
            bare = replace(bare, bids_only=True)
        try:
            outcome = self.judge(runner, bare, policy)
        except NoResult as error:
            return Outcome(False, bare, error.trouble)
        # A replay that hangs or dies is not run again merely to word its report.
        failed = any(fault.mishap is Mishap.FAILURE for fault in runner.faults)
        if policy.final and not failed and runner.ignores_cost(witness.scenario):
            return outcome._replace(witness=replace(outcome.witness, costless=True))
        return outcome
