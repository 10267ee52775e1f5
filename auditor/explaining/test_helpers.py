"""The functions that are pasted into generated tests. Each test gets the text of those that it uses.

They run without the auditor, so they import only from the standard library, and repeat what `auditor/running/` does.
"""

import faulthandler
import importlib
import importlib.util
import inspect
import math
import numbers
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Set
from dataclasses import replace
from decimal import Decimal
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import Any


def load(name: str) -> Any:
    """Return FILE.py:FUNCTION or MODULE:FUNCTION, from the working folder or from one above this test."""
    place, _, function = name.rpartition(":")
    folders = [Path.cwd(), *Path(__file__).resolve().parents]
    if place.endswith(".py"):
        paths = [folder / Path(place).expanduser() for folder in folders]
        return attrgetter(function)(import_file(next(filter(Path.is_file, paths), paths[0]).resolve()))
    top = place.partition(".")[0]
    homes = (folder for folder in folders if (folder / top).is_dir() or (folder / f"{top}.py").is_file())
    sys.path.insert(0, str(next(homes, folders[0])))
    return attrgetter(function)(importlib.import_module(place))


def import_file(path: Path) -> Any:
    """Import a file so that it finds its neighbours, and its package if it has one."""
    parts, root = [path.stem.replace(".", "_")], path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        parts, root = [root.name, *parts], root.parent
    sys.path[:0] = [str(path.parent), str(root), str(Path.cwd())]
    name = ".".join(parts)
    if name in sys.modules:
        name += "_under_test"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the text, because cached bytecode can miss an edit made within the same second.
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module


def is_a_decline(error: Exception) -> bool:
    """Return whether it is `auditor.Decline`, by which a mechanism says that a market is outside its model."""
    return any(kind.__name__ == "Decline" and kind.__module__.startswith("auditor") for kind in type(error).__mro__)


def only_profile(result: Any) -> Any:
    """Return the result for a batch of one profile, without the first axis of its arrays or tensors."""

    def as_lists(given: Any) -> Any:
        if isinstance(given, list | tuple):
            return list(map(as_lists, given))
        return given.tolist() if hasattr(given, "tolist") else given

    is_in_parts = isinstance(result, tuple) or (isinstance(result, list) and len(result) == 2)
    rows = [row for (row,) in as_lists(result if is_in_parts else [result])]
    return tuple(rows) if len(rows) > 1 else rows[0]


def awards_in(result: Any, reports: list[Any], saw_ids: bool) -> dict[str, Any]:
    """Return everyone's (units, payment, goods) by id, from a result of any form. One that is unclear fails."""
    ids = [report.id for report in reports]
    if hasattr(result, "columns") and not isinstance(result, tuple):
        rows = rows_in_table(result, reports, saw_ids)
    elif is_keyed(result):
        rows = rows_in_mapping(by_id(result, ids, saw_ids), ids)
    else:
        rows = rows_in_columns(result, ids, saw_ids)
    awards = dict.fromkeys(ids, (0, 0, None))
    for agent, (units, payment, *goods) in rows.items():
        assert len(goods) <= 1
        awards[agent] = plain_number(units), plain_number(payment), plain_goods(goods[0]) if goods else None
    return awards


def rows_in_table(table: Any, reports: list[Any], saw_ids: bool) -> dict[str, Any]:
    """Read a DataFrame, which names its agents in the column `id` or else in its index."""
    ids, bids = [report.id for report in reports], [report.bid for report in reports]
    if "id" in table.columns:
        agents = ids_of(table["id"], ids, positions=not saw_ids)
    else:
        agents = ids_of(table.index, ids, positions=True)
    # An index of 0, 1 and so on may only count the rows, so no column may name other agents.
    if "id" not in table.columns and list(table.index) == list(range(len(agents))):
        for name in table.columns:
            key, cells = str(name).lower().removesuffix("_id"), list(table[name])
            if key in ("agent", "bidder", "buyer", "name", "seller", "supplier", "user", "winner", "worker"):
                named = [ids[cell] if is_position(cell, ids) else cell for cell in cells]
                assert named == agents or any(one not in ids for one in named)
            elif key in ("bid", "bids"):
                assert cells == bids[: len(cells)] or any(cell not in bids for cell in cells)
    goods = table["goods"] if "goods" in table.columns else [None] * len(agents)
    return dict(zip(agents, zip(table["units"], table["payment"], goods, strict=True), strict=True))


def rows_in_mapping(awards: dict[str, Any], ids: list[str]) -> dict[str, Any]:
    """Read {id: (units, payment)} or {id: price}."""
    if any(has_several(award) or isinstance(award, bool) for award in awards.values()):
        return awards
    prices = {agent: price for agent, price in awards.items() if price is not None}
    free = sum(price == 0 for price in prices.values())
    assert not 0 < free < len(prices) == len(ids)  # such a 0 could mean a loser, or a winner who pays nothing
    return {agent: (1, price) for agent, price in prices.items()}


def rows_in_columns(result: Any, ids: list[str], saw_ids: bool) -> dict[str, Any]:
    """Read (winner, price), (winners, payments) or (units, payments), the last perhaps with goods."""
    assert hasattr(result, "__getitem__")
    first, second, *goods = result
    if isinstance(result, tuple) and not goods:
        several = has_several(first)
        if not has_several(second):
            assert not several
            return {} if first is None else dict.fromkeys(ids_of([first], ids, positions=True), (1, second))
        are_names = isinstance(first, list | tuple) and all(isinstance(getattr(one, "id", one), str) for one in first)
        if not several or (is_keyed(second) and (are_names or isinstance(first, Set))):
            named = [] if first is None else list(first) if several else [first]
            winners = ids_of(named, ids, positions=len(named) == 1 or not saw_ids)
            first = dict.fromkeys(winners, 1) if is_keyed(second) else [int(agent in winners) for agent in ids]
    parts = [first, second, *goods]
    columns = [by_id(part, ids, saw_ids) for part in parts]
    if not all(map(is_keyed, parts)):  # a list is in the order of the bids, so a mapping beside it must be too
        assert all(list(column) == ids for column in columns)
    units, payments, *awarded = columns
    return {one: (units.get(one, 0), payments.get(one, 0), *(each.get(one) for each in awarded)) for one in ids}


def by_id(values: Any, ids: list[str], saw_ids: bool) -> dict[str, Any]:
    """Return a mapping, a Series or a sequence as a dict by id."""
    if not is_keyed(values):
        assert hasattr(values, "__getitem__")
        return dict(zip(ids, values, strict=True))
    pairs = list(values.items())
    agents = ids_of([key for key, _ in pairs], ids, positions=not (saw_ids and isinstance(values, Mapping)))
    return dict(zip(agents, (value for _, value in pairs), strict=True))


def ids_of(labels: Any, ids: list[str], positions: bool) -> list[str]:
    """Return the id that each label stands for."""
    named = [ids[one] if positions and is_position(one, ids) else getattr(one, "id", one) for one in labels]
    assert set(named) <= set(ids) and len(set(named)) == len(named)
    return named


def is_position(label: Any, ids: list[str]) -> bool:
    return isinstance(label, numbers.Integral) and not isinstance(label, bool) and 0 <= int(label) < len(ids)


def is_keyed(value: Any) -> bool:
    return hasattr(value, "items") and not isinstance(value, tuple)


def has_several(value: Any) -> bool:
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0 and not isinstance(value, str)


def plain_number(value: Any) -> Any:
    """Return a finite number. A whole one becomes an int, unless it is a float that may have lost digits."""
    if hasattr(value, "dtype"):
        if str(value.dtype).endswith(("float16", "float32")):
            assert math.isfinite(value.item())
            return value.item()
        value = value.item()
    assert isinstance(value, numbers.Real | Decimal) and math.isfinite(value)
    lossy = isinstance(value, float) and abs(value) >= 10**12
    return math.floor(value) if value == math.floor(value) and not lossy else float(value)


def plain_goods(goods: Any) -> Any:
    """Return the goods of an award as JSON would hold them."""
    if hasattr(goods, "tolist"):
        goods = goods.tolist()
    if isinstance(goods, Mapping):
        return {str(name): plain_goods(one) for name, one in goods.items()}
    if isinstance(goods, Set):
        return sorted(map(plain_goods, goods), key=lambda one: (str(type(one)), one))
    if isinstance(goods, list | tuple | range):
        return list(map(plain_goods, goods))
    assert goods is None or isinstance(goods, str | int) or math.isfinite(goods)
    return goods


def beyond_rounding(amount: Any, margin: float) -> bool:
    """Return whether an amount is above 0. A whole one is exact, and any other must be above the margin."""
    return bool(amount > (0 if isinstance(amount, int) else margin))


def won(awards: dict[str, Any], *names: str) -> tuple[Any, Any, Any]:
    """Return the units, the payment and the goods that an agent gets under all these names."""
    units, payments, each = zip(*(awards[name] for name in names), strict=True)
    goods = [one for one in each if one is not None]
    if len(goods) > 1 and all(isinstance(one, list) for one in goods):
        goods = [[item for one in goods for item in one]]
    return sum(units), sum(payments), goods[0] if goods else None


def declared_utility(mechanism: Any, place: str) -> Any:
    """Return the utility that the mechanism's decorator gives. A file's name starts from this place."""
    given = getattr(mechanism, "__auditor_declaration__", None) or mechanism.func.__auditor_declaration__
    utility = given.setting["utility"]
    if callable(utility):
        return utility
    try:
        return load(str(Path(place, utility)))
    except (OSError, ImportError):
        return load(utility)


def valued_by(utility: Any, agent: Any, units: Any, payment: Any, goods: Any) -> Any:
    """Return what an award is worth by a utility of your own, which may take the goods."""
    # From Python 3.14 an annotation may name a type that was never imported, so ask for them as text.
    as_text: dict[str, Any] = {"annotation_format": 4} if sys.version_info >= (3, 14) else {}
    parameters = inspect.signature(utility, **as_text).parameters.values()
    more = [one for one in parameters if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)][3:]
    if more and (more[0].default is more[0].empty or more[0].name == "goods"):
        return plain_number(utility(agent, units, payment, goods))
    return plain_number(utility(agent, units, payment))


def totals(awards: dict[str, Any], reports: list[Any], side: str) -> tuple[Any, Any]:
    """Return the units and the payments of one side."""
    own = [awards[report.id] for report in reports if report.side == side]
    return sum(units for units, _, _ in own), sum(payment for _, payment, _ in own)


def takings(awards: dict[str, Any], real: list[str]) -> tuple[Any, Any, Any]:
    """Return the units and the payments of the real agents, and the units of all, with the auctioneer's fake ones."""
    own = [awards[agent] for agent in real if agent in awards]
    all_units = sum(units for units, _, _ in awards.values())
    return sum(units for units, _, _ in own), sum(payment for _, payment, _ in own), all_units


def overbooked(amounts: dict[str, Any], reports: list[Any], on_offer: Any, reusable: bool) -> Any:
    """Return the most by which one side's amounts exceed what is on offer: in all, or over any span of steps."""
    excesses = [0]
    for side in ("sell", "buy"):
        own = [report for report in reports if report.side == side]
        if not reusable:
            excesses.append(sum(amounts[one.id] for one in own) - on_offer)
            continue
        for first, last in product({one.arrival for one in own}, {one.departure for one in own}):
            if inside := [one for one in own if first <= one.arrival and one.departure <= last]:
                excesses.append(sum(amounts[one.id] for one in inside) - on_offer * (last - first + 1))
    return max(excesses)


def items_overbooked(awards: dict[str, Any], reports: list[Any], supply: list[int], reusable: bool) -> Any:
    """Return the most by which any item is overbooked. The supply is one number for every item, or one for each."""
    held = {agent: items_in(goods) for agent, (_, _, goods) in awards.items()}
    by_item = {str(item): copies for item, copies in enumerate(supply)}
    excesses = [0]
    for item in set().union(*held.values()):
        amounts = {agent: items.get(item, 0) for agent, items in held.items()}
        on_offer = supply[0] if len(supply) == 1 else by_item.get(item, 0)
        excesses.append(overbooked(amounts, reports, on_offer, reusable))
    return max(excesses)


def items_in(goods: Any) -> dict[str, Any]:
    """Return the copies of each item in goods that are one item, a list of items, or a mapping to their copies."""
    if isinstance(goods, dict) and all(isinstance(copies, int | float) for copies in goods.values()):
        return {item.removesuffix(".0"): max(0, copies) for item, copies in goods.items()}
    listed = goods if isinstance(goods, list) else [goods]
    items = [one for one in listed if one not in (None, "") and not (isinstance(one, int | float) and one < 0)]
    return Counter(str(item).removesuffix(".0") for item in items)


def can_win(run: Any, rivalries: list[tuple[Any, list[Any]]], agent: str, bids: list[Any]) -> bool:
    """Return whether the agent wins at one of the bids, in one of these markets. Declining all is fair."""
    answered = failed = False
    for market, reports in rivalries:
        for bid in bids:
            try:
                awards = run(market, [replace(one, bid=bid) if one.id == agent else one for one in reports])
            except Exception:  # a crash is a finding of its own
                failed = True
                continue
            if awards and awards[agent][0] > 0:
                return True
            answered = answered or awards is not None
    return not (answered or failed)


def with_others_at(reports: list[Any], agent: str, bid: Any) -> list[Any]:
    """Return the reports with all but one agent's at this bid."""
    return [one if one.id == agent else replace(one, bid=bid) for one in reports]


def returns_in_a_new_process(call: Callable[[], Any], seconds: float) -> bool:
    """Return whether a function of this file returns in time. A hang or a death here would end the whole test run."""
    script = "import runpy, sys; names = runpy.run_path(sys.argv[1]); names['timed'](names[sys.argv[2]], sys.argv[3])"
    command = [sys.executable, "-c", script, __file__, call.__name__, str(seconds)]
    ran = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    return ran.stdout.rstrip().endswith(timed.__name__.encode())


def timed(call: Callable[[], Any], seconds: str) -> None:
    """Make the call, and print this function's name after it. If it hangs, show where, and end the process."""
    faulthandler.dump_traceback_later(float(seconds), exit=True)
    call()
    faulthandler.cancel_dump_traceback_later()
    print("timed")
