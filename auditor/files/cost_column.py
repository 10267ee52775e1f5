"""Judges which column holds the costs, from its header and from what is in it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from auditor.common.errors import AuditError
from auditor.common.numbers import EXACT_INTEGER_LIMIT
from auditor.files.amounts import DECIMAL_MARKS, currency_of, parse_number
from auditor.files.columns import column_flag, header_key, market_keys, names_auctions
from auditor.files.notation import plain_amount
from auditor.files.sheet import Sheet, snake_case

# Each of these is matched against the words of a header.
_BID_WORD = re.compile(r"(?:max|proxy|base)?(?:bid|offer)(?:s|ed)?|asks?|quoted?|quotation|tender(?:ed)?|wt[pa]")
_MONEY_WORD = re.compile(
    r"\w*(?:price|cost|amount|amt|value|valuation|preis|gebot|betrag|summe)s?|total|fee|usd|eur|gbp|chf|wei"
    r"|prix|montant|offre|precio|importe|oferta|prezzo|importo|offerta|preço|valor|prijs|cena"
)
# Money that is nobody's bid.
_OTHER_PRICE_WORD = re.compile(
    r"(?:clos(?:e|ing)|final|winning|clearing|hammer|sold|sale|reserve|open(?:ing)?|start(?:ing)?|list|market|average"
    r"|avg|mean|median|estimated?|est|budget|award(?:ed)?|paid|diff(?:erence)?|bond|deposit|tax|vat)(?:price|bid)?"
)
_NO_MONEY_WORD = re.compile(
    r"id|no|nr|num|number|count|rank(?:ing)?|index|order|position|code|ref|zip|phone|date|time|year|month|day|days|hour"
    r"|weeks?|score|points|rating|quality|percent(?:age)?|pct|bidders|competitors|qty|quantity|volume|size|mw|status"
)
_BID_HEADERS = ("bid", "offer", "ask")  # these name the bid itself as often as its amount
_LOOSE_MONEY_HEADER = re.compile(r"price|value|amount|cost|total|sum|bid|offer|rate|quote|usd|eur|gbp|[$€£¥₹]", re.I)
_MOST_ROWS_COUNTING_BY_CHANCE = 4  # a small example may well have the real bids 1, 2, 3 and 4
_LISTED_HEADERS = 20  # keeps the message about a very wide table readable


class _Evidence(NamedTuple):
    """Why a column of numbers may hold the bids. Earlier fields count for more."""

    may_be_money: bool  # it does not number, rank or count anything
    varies: bool  # between the rows of a market
    may_be_a_bid: bool  # it is not called a closing price, an estimate or the like
    is_money: bool  # by its header or its currency signs
    is_called_a_bid: bool
    has_fractions: bool


def by_likelihood(sheet: Sheet, fields: Mapping[str, int], columns: Iterable[int]) -> dict[int, _Evidence]:
    """Return those of the columns that hold mostly numbers, the likeliest to hold the costs first."""
    numeric = [column for column in columns if _holds_numbers(sheet, column)]
    markets = market_keys(sheet, fields) if numeric else []
    evidence = {column: _evidence(sheet, column, markets) for column in numeric}
    return dict(sorted(evidence.items(), key=lambda item: item[1], reverse=True))


def find_unusual_cost_column(sheet: Sheet, fields: Mapping[str, int], spare: list[int], may_guess: bool) -> int:
    """Return the only column of amounts, where no header is a usual one. Raise `AuditError` if there is any doubt."""
    ranked = by_likelihood(sheet, fields, spare)
    amounts = {column: evidence for column, evidence in ranked.items() if evidence.may_be_money}
    varying = [column for column, evidence in amounts.items() if evidence.varies] or list(amounts)
    if may_guess and len(varying) == 1:
        (only,) = varying
        if sheet.columns[only] and amounts[only].is_money and amounts[only].may_be_a_bid:
            sheet.notes.append(f"The cost was taken from {sheet.label(only)}, the only column of amounts that fits.")
            return only
    headers = ", ".join(repr(header) for header in sheet.columns[:_LISTED_HEADERS] if header)
    cause = f"no cost column among {headers}" if headers else "no cost column and no header"
    any_column = f"--column cost={'NAME' if headers else 'POSITION'}"
    if not amounts:
        raise AuditError(f"{sheet.origin}: {cause}; name it with {any_column}")
    likeliest = column_flag(sheet, "cost", next(iter(amounts)))
    raise AuditError(f"{sheet.origin}: {cause}; try {likeliest}, or name another with {any_column}")


def check_cost_column(sheet: Sheet, fields: Mapping[str, int], spare: list[int]) -> None:
    """Raise `AuditError` if the column that its header makes the cost seems to hold something else."""
    column = fields["cost"]
    if not _holds_numbers(sheet, column):
        others = by_likelihood(sheet, fields, spare)
        if others and all(_number_in(cell) is None for cell in sheet.cells(column)):
            advice = column_flag(sheet, "cost", next(iter(others)))
            raise AuditError(f"{sheet.origin}: {sheet.label(column)} holds no amounts; try {advice}")
    if _numbers_the_bids(sheet, column, spare):
        doubt = "seems to hold serial numbers or ranks"
    elif _is_one_price_a_market(sheet, fields, spare):
        doubt = "is constant in every market, as a closing price is"
    else:
        return
    raise AuditError(
        f"{sheet.origin}: {sheet.label(column)} {doubt}; say which column holds the bids, "
        f"as in {other_cost_flag(sheet, fields, spare)}, or insist with {column_flag(sheet, 'cost', column)}"
    )


def other_cost_flag(sheet: Sheet, fields: Mapping[str, int], spare: list[int]) -> str:
    """Return the flag that reads the costs from the likeliest spare column."""
    for column, evidence in by_likelihood(sheet, fields, spare).items():
        if evidence.may_be_money or evidence.varies:
            return column_flag(sheet, "cost", column)
    return "--column cost=NAME"


def _numbers_the_bids(sheet: Sheet, column: int, spare: list[int]) -> bool:
    """Return whether a column called Bid seems to number or rank the bids, whose amounts are in another."""
    if header_key(sheet.columns[column]) not in _BID_HEADERS or not _are_serial_numbers(sheet.cells(column)):
        return False
    for other in spare:
        header = sheet.columns[other]
        cells = sheet.sample(other)
        # As they stand, since a column of footnote numbers such as (1) is no reason to doubt the bids.
        numbers = sum(any(parse_number(cell, mark) is not None for mark in DECIMAL_MARKS) for cell in cells)
        if numbers <= len(cells) / 2 or names_auctions(header) or _are_serial_numbers(cells):
            continue
        looks_like_money = _LOOSE_MONEY_HEADER.search(header) or any(map(currency_of, cells))
        if looks_like_money or len(sheet.rows) > _MOST_ROWS_COUNTING_BY_CHANCE:
            return True
    return False


def _is_one_price_a_market(sheet: Sheet, fields: Mapping[str, int], spare: list[int]) -> bool:
    """Return whether the costs seem to be each market's closing price, and no file of ties."""
    column = fields["cost"]
    key = header_key(sheet.columns[column])
    markets = market_keys(sheet, fields)
    if key == "cost" or _varies(sheet, column, markets) or not _holds_numbers(sheet, column):
        return False
    bids = Counter(zip(markets, sheet.cells(column), strict=True))
    shared_prices = {price for (_, price), count in bids.items() if price is not None and count > 1}
    if not shared_prices:
        return False  # every bidder is alone
    others = by_likelihood(sheet, fields, spare).values()
    has_rival = any(one.may_be_money and one.varies and one.may_be_a_bid and one.is_money for one in others)
    if key in _BID_HEADERS:
        return has_rival and len(shared_prices) > 1
    return has_rival or len(shared_prices) > 1


def _evidence(sheet: Sheet, column: int, markets: list[tuple[str, ...]]) -> _Evidence:
    header = sheet.columns[column]
    words = snake_case(header).split("_")
    cells = list(map(plain_amount, sheet.sample(column)))
    has_currency = any(map(currency_of, cells)) or bool(re.search(r"[$€£¥₹]", header))
    is_called_a_bid = any(map(_BID_WORD.fullmatch, words))
    is_called_money = any(map(_MONEY_WORD.fullmatch, words))
    if has_currency:
        may_be_money = True
    elif re.search("[#№%]", header) or names_auctions(header):
        may_be_money = False
    elif is_called_money:  # "price per MW" is money, and "price score" is not
        may_be_money = "per" in words or not _NO_MONEY_WORD.fullmatch(words[-1])
    else:
        may_be_money = not any(map(_NO_MONEY_WORD.fullmatch, words)) and not _are_serial_numbers(sheet.cells(column))
    return _Evidence(
        may_be_money=may_be_money,
        varies=_varies(sheet, column, markets),
        may_be_a_bid=not any(map(_OTHER_PRICE_WORD.fullmatch, words)),
        is_money=has_currency or is_called_money or is_called_a_bid,
        is_called_a_bid=is_called_a_bid,
        has_fractions=any((_number_in(cell) or 0) % 1 for cell in cells),
    )


def _varies(sheet: Sheet, column: int, markets: list[tuple[str, ...]]) -> bool:
    """Return whether two rows of one market differ in this column."""
    first: dict[tuple[str, ...], Any] = {}
    for market, (_, cells) in zip(markets, sheet.rows, strict=True):
        if cells[column] is not None and first.setdefault(market, cells[column]) != cells[column]:
            return True
    return False


def _holds_numbers(sheet: Sheet, column: int) -> bool:
    cells = sheet.sample(column)
    return sum(_number_in(cell) is not None for cell in cells) > len(cells) / 2


def _number_in(cell: Any) -> float | None:
    """Return the number in a cell with either decimal mark, since the file's own is not known yet."""
    numbers = (parse_number(plain_amount(cell), mark) for mark in DECIMAL_MARKS)
    return next((number for number in numbers if number is not None), None)


def _are_serial_numbers(cells: list[Any]) -> bool:
    """Return whether the cells count up by one, or are ranks from 1 with none missing."""
    numbers = [parse_number(cell, ".") for cell in cells if cell is not None]
    whole = [
        int(number)
        for number in numbers
        if number is not None and abs(number) < EXACT_INTEGER_LIMIT and number % 1 == 0
    ]
    if len(whole) <= 1 or len(whole) < len(numbers):
        return False
    if all(later == earlier + 1 for earlier, later in pairwise(whole)):
        return True
    return min(whole) == 1 and max(whole) == len(set(whole))
