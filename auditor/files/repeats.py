"""Decides which bids count where one bidder has several in a market, as `--repeats` says."""

from auditor.files.auctions import advice_to_split
from auditor.files.bids import Bid
from auditor.files.sheet import Sheet
from auditor.model import Side
from auditor.model.options import Options


def resolve_repeats(
    sheet: Sheet, bids: list[Bid], fields: dict[str, int], spare: list[int], options: Options, default_side: Side
) -> list[tuple[Bid, str]]:
    """Return the bids of one market that count, in the file's order, each with an id of its own."""
    rule = options.repeats
    id_column = fields.get("id")
    by_id: dict[str, list[Bid]] = {}
    for bid in bids:
        if bid.id is None:
            continue
        own_bids = by_id.setdefault(bid.id, [])
        if own_bids and rule is None:
            cause = f"duplicate id {bid.id!r}, also in {sheet.place(own_bids[0].row)}"
            raise sheet.error(bid.row, fields["id"], f"{cause}; {_advice(sheet, fields, spare, options)}")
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
            reason = f"not its agent's {rule} row" if options.preferences else f"not its bidder's {rule} bid"
            sheet.note_left_out(sheet.place(bid.row), reason)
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


def _advice(sheet: Sheet, fields: dict[str, int], spare: list[int], options: Options) -> str:
    """Return what to do about a bidder who recurs. Splitting comes first, since --repeats would merge the auctions."""
    if options.preferences:
        repeats = "say which row counts with --repeats last (or first or separate)"
        return f"{repeats}, or split the markets with --group-by COLUMN" if spare else repeats
    if "capacity" in fields and "arrival" not in fields:  # most likely the steps of one supply or demand curve
        repeats = "say which bid counts with --repeats separate (or first, last or best)"
    else:
        repeats = "say which bid counts with --repeats best (or first, last or separate)"
    wants_one_market = options.group_by[-1:] == ("",)
    if not wants_one_market and (split := advice_to_split(sheet, fields, spare)):
        return f"{split}; otherwise {repeats}"
    if spare and not options.group_by:
        return f"{repeats}, or split auctions with --group-by COLUMN"
    return repeats


def warn_of_merged_auctions(sheet: Sheet, fields: dict[str, int], spare: list[int], options: Options) -> None:
    """Add a warning if `--repeats` hides that the file holds many auctions."""
    hides = options.repeats and not options.group_by and "id" in fields
    if hides and (split := advice_to_split(sheet, fields, spare)):
        sheet.warnings.append(f"Warning: all rows were read as one market; {split}.")
