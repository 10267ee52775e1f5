"""Two ways to choose one site on a line, for agents who each want it near."""

from auditor.model.setting import mechanism


@mechanism(preferences="location:0..1", shared=True, claims=["preference", "coalition"], flaws=["false-names"])
def median(points: list[float]) -> float:
    """The site is the middle point, or the higher of the two in the middle."""
    return sorted(points)[len(points) // 2]


@mechanism(preferences="location:0..1", shared=True, flaws=["preference", "coalition", "false-names"])
def mean(points: list[float]) -> float:
    """The site is the mean of the points, so an agent pulls it nearer by overstating."""
    return sum(points) / len(points)
