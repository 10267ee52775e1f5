"""A column that nothing reads is named where it would change the verdict."""

import pytest

OFFERS = "Hour,Zone,Plant,Price,Volume (MW)\n" + "".join(
    f"{hour},{zone},{plant},{price},30\n" for hour in (1, 2) for zone in "NS" for plant, price in (("a", 5), ("b", 9))
)


def test_hours_zones_and_volumes_that_were_not_read_are_named(markets):
    _, said = markets(OFFERS)
    assert "--group-by Hour --group-by Zone keeps them apart" in said and "add --column capacity=" in said
    assert "--group-by Hour --group-by Zone keeps them apart" in markets(OFFERS, group_by="Hour")[1]


@pytest.mark.parametrize(
    "options",
    [{"group_by": ["Hour", "Zone"], "column": "capacity=Volume"}, {"group_by": "", "single_unit": True}],
)
def test_nothing_is_said_once_the_flags_have_decided(markets, options):
    _, said = markets(OFFERS, **options)
    assert "keeps them apart" not in said and "Warning" not in said
