"""The names of the checks, in the order that reports show them."""

from auditor.plugins import strategies

MISREPORTS = tuple(strategies.DEVIATIONS)
SOVEREIGNTIES = ("sovereignty", "strict-sovereignty")
# Any one replay can fail these, whoever lies in it, so their witnesses need no agent.
INCIDENTS = ("feasibility", "crash")
CHECKS = (*MISREPORTS, "rationality", *SOVEREIGNTIES, "feasibility", "causality", "crash")
# These compare one replay with another, so they mean nothing unless the mechanism repeats itself.
COMPARISONS = (*MISREPORTS, *SOVEREIGNTIES, "causality")
