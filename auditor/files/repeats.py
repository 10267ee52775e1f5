"""Decides which bids count where one bidder has several in a market, as `--repeats` says."""

from auditor.files.bids import Bid
from auditor.files.sheet import Sheet
from auditor.model import Side
from auditor.model.options import Options


def resolve_repeats(
    sheet: Sheet, bids: list[Bid], id_column: int | None, options: Options, default_side: Side
) -> list[tuple[Bid, str]]:
    """Return the bids of one market that count, in the file's order, each with an id of its own."""
    rule = options.repeats
    by_id: dict[str, list[Bid]] = {}
    for bid in bids:
        if bid.id is None:
            continue
        own_bids = by_id.setdefault(bid.id, [])
        if own_bids and rule is None:
            assert id_column is not None
            raise sheet.error(bid.row, id_column, _duplicate_message(sheet, own_bids[0], options))
        own_bids.append(bid)
    chosen = {bidder: _choose(own_bids, rule, default_side) for bidder, own_bids in by_id.items()}

    kept = []
    taken_ids = set(by_id)
    for position, bid in enumerate(bids, 1):
        if bid.id is not None and chosen[bid.id] is bid:
            kept.append((bid, bid.id))
        elif bid.id is None or rule == "separate":
            new_id = str(position) if id_column is None else f"{bid.id or ''}#{position}"
            while new_id in taken_ids:
                new_id += "'"
            taken_ids.add(new_id)
            kept.append((bid, new_id))
        else:
            sheet.note_left_out(sheet.place(bid.row), f"not its bidder's {rule} bid")
    return kept


def _choose(own_bids: list[Bid], rule: str | None, default_side: Side) -> Bid:
    """Return the bid that keeps its bidder's id. The best one is a seller's lowest, or a buyer's highest."""

    def price_then_time(bid: Bid) -> tuple[object, ...]:
        sells = (bid.side or default_side) == "sell"
        return (bid.cost if sells else -bid.cost, *_time_order(bid))

    if rule == "best":
        return min(own_bids, key=price_then_time)
    if rule == "last":
        return max(own_bids, key=_time_order)
    return min(own_bids, key=_time_order)


def _time_order(bid: Bid) -> tuple[object, int]:
    return bid.arrival or 0, bid.row


def _duplicate_message(sheet: Sheet, first: Bid, options: Options) -> str:
    advice = "say which bid counts with --repeats first|last|best|separate"
    if not any(options.group_by):
        advice += ", or split auctions with --group-by COLUMN"
    return f"duplicate id {first.id!r}, also in {sheet.place(first.row)}; {advice}"
