"""The search for the market with the worst ratio, and its shrinking. Each of the three functions is a job."""

from auditor.markets.ratios.growth import still_growing
from auditor.markets.ratios.scoring import Scored
from auditor.markets.ratios.search import Climbed, climb
from auditor.markets.ratios.shrinking import shrink_worst

__all__ = ["Climbed", "Scored", "climb", "shrink_worst", "still_growing"]
