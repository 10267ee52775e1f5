"""A second-price auction for each of several items, whose values add up."""

from auditor.model.setting import mechanism


@mechanism(preferences="additive:3:0..1", agents="1..6", claims=["preference", "rationality"], flaws=["coalition"])
def item_by_item(values: list[list[float]]) -> tuple[list[set[int]], list[float]]:
    """Each item goes to whoever values it most, at the next highest value. A tie goes to the earlier agent."""
    bundles: list[set[int]] = [set() for _ in values]
    payments = [0.0] * len(values)
    for item, column in enumerate(zip(*values, strict=True)):
        winner = column.index(max(column))
        bundles[winner].add(item)
        payments[winner] += sorted([0.0, *column])[-2]
    return bundles, payments
