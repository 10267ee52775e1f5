"""Reads a participatory budget in Pabulib's format: the sections META, PROJECTS and VOTES, each a table."""

import re

from auditor.common.errors import AuditError
from auditor.common.numbers import Money, counted, listed
from auditor.files.amounts import find_decimal_mark, parse_money
from auditor.files.delimited import split_rows
from auditor.files.preferences import item_names, require_kind
from auditor.files.sheet import SKIP_HINT, PythonValue, Sheet, snake_case
from auditor.files.size_limits import check_line_count, rows_within_limit
from auditor.files.tables import NumberedRow
from auditor.model import converters as to
from auditor.model import quantity
from auditor.model.options import Options

_OPENING = re.compile(r'\W*META\W*key[\s"]*([;,\t|])[\s"]*value', re.IGNORECASE)  # the group is the separator
_OPENING_CHARACTERS = 1000  # room for the empty cells that a spreadsheet adds
_SECTIONS = ("META", "PROJECTS", "VOTES")
_KINDS = {"approval": "approval", "choose-1": "approval", "ordinal": "shortlist"}  # by vote_type
_BALLOT_LIMITS = ("min_length", "max_length", "min_sum_cost", "max_sum_cost")


class _Meta:
    """The META section: a value for each key."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.rows = {snake_case(key): row for row, (_, (key, value, *_)) in enumerate(self.sheet.rows) if value}

    def text(self, key: str) -> str:
        """Return a value that the file must have."""
        if key not in self.rows:
            raise AuditError(f"{self.sheet.origin}: this is a Pabulib file without a {key} in its META")
        return str(self.sheet.cell(self.rows[key], 1))

    def amount(self, key: str, options: Options) -> Money:
        """Return a number that the file must have."""
        text = self.text(key)
        place = self.sheet.place(self.rows[key])
        alone = Sheet(self.sheet.origin, [key], [(place, [text])], has_decimal_points=True)
        return _amounts(alone, 0, options)[0]


def looks_like_pabulib(text: str) -> bool:
    """Return whether the text opens with the section META and its header."""
    return bool(_OPENING.match(text[:_OPENING_CHARACTERS]))


def sheet_from_pabulib(text: str, origin: str, options: Options) -> Sheet:
    """Return the table of the voters. The projects are its items, counted from 0 in the order of PROJECTS."""
    check_line_count(text, origin)
    opening = _OPENING.match(text[:_OPENING_CHARACTERS])
    assert opening
    rows = rows_within_limit(split_rows(text, opening[1], origin), origin, options)
    meta_sheet, projects, votes = _sections(rows, origin)
    meta = _Meta(meta_sheet)
    for key, section, noun in (("num_projects", projects, "project"), ("num_votes", votes, "vote")):
        if key in meta.rows and (stated := meta.amount(key, options)) != len(section.rows):
            announced = counted(int(stated), noun)
            raise AuditError(f"{origin}: this Pabulib file announces {announced}, but holds {len(section.rows):,}")
    vote_type = meta.text("vote_type").lower()
    if vote_type not in _KINDS:
        raise AuditError(f"{origin}: this is a Pabulib file of {vote_type!r:.40} votes; only {listed(_KINDS)} are read")
    items = _items(projects)
    content = f"a Pabulib file of {vote_type} votes on {counted(len(items), 'project')}"
    require_kind(options.preferences, [f"{_KINDS[vote_type]}:{len(items)}"], origin, content)

    _read_votes(votes, items, options)
    limits = {key: meta.amount(key, options) for key in _BALLOT_LIMITS if key in meta.rows}
    if vote_type == "choose-1":
        limits |= {"min_length": 1, "max_length": 1}
    extra = {"costs": _amounts(projects, _column(projects, "cost", "PROJECTS"), options), "projects": list(items)}
    votes.market = {"budget": float(meta.amount("budget", options)), "extra": extra | limits}
    votes.notes.append("The mechanism is given the budget, but the auditor does not check that its choice fits it.")
    votes.notes.append(f"Read as Pabulib: each project is one item. By their ids, item {item_names(list(items))}.")
    if limits:
        votes.warnings.append(
            "Warning: the file limits what a ballot may hold, but lies beyond those limits are tried too. "
            "They are in market.extra, so that the mechanism can enforce them."
        )
    return votes


def _sections(rows: list[NumberedRow], origin: str) -> list[Sheet]:
    """Return each of the `_SECTIONS` as a table."""
    found: dict[str, list[NumberedRow]] = {}
    section: list[NumberedRow] = []
    for number, cells in rows:
        title = str(cells[0]).upper()
        if title not in _SECTIONS or any(cells[1:]):
            section.append((number, cells))
        elif title in found:
            raise AuditError(f"{origin}: row {number}: a second section {title}")
        else:
            section = found[title] = []
    for title in _SECTIONS:
        if not found.get(title):
            raise AuditError(f"{origin}: this is a Pabulib file without its section {title}; it may be cut short")
    (_, header), (number, last) = found["VOTES"][0], found["VOTES"][-1]
    if "vote" in map(snake_case, header[len(last) :]):
        raise AuditError(f"{origin}: row {number}: it ends before its vote, so the file may be cut short")
    return [_table(found[title], origin, is_prose=title == "META") for title in _SECTIONS]


def _table(rows: list[NumberedRow], origin: str, is_prose: bool) -> Sheet:
    """Return the rows below a header. Where the last column `is_prose`, it may hold the separator."""
    (_, header), *body = rows
    width = max(column for column, cell in enumerate(header, 1) if cell)
    sheet = Sheet(origin, [cell or "" for cell in header[:width]], [], has_decimal_points=True)
    for number, cells in body:
        if any(cells[width:]) and not is_prose:
            cause = f"more cells than the {width} columns; a value that holds the separator needs quotation marks"
            raise AuditError(f"{origin}: row {number}: {cause}")
        sheet.rows.append((f"row {number}", cells[:width] + [None] * (width - len(cells))))
    return sheet


def _column(sheet: Sheet, name: str, title: str) -> int:
    headers = list(map(snake_case, sheet.columns))
    if name not in headers:
        raise AuditError(f"{sheet.origin}: the section {title} has no column {name!r}")
    return headers.index(name)


def _items(projects: Sheet) -> dict[str, int]:
    """Return each project's item, by its id. Where no column is called project_id, that is the first."""
    headers = list(map(snake_case, projects.columns))
    column = headers.index("project_id") if "project_id" in headers else 0
    items: dict[str, int] = {}
    for row, project in enumerate(projects.cells(column)):
        if project is None or project in items:
            raise projects.error(row, column, f"duplicate id {project!r:.60}" if project else "the id is missing")
        items[project] = row
    return items


def _amounts(sheet: Sheet, column: int, options: Options) -> list[Money]:
    mark = options.decimal or find_decimal_mark(sheet, [column])
    amounts = []
    for row, cell in enumerate(sheet.cells(column)):
        amount = parse_money(cell, mark)
        if amount is None or not 0 <= amount <= to.LARGEST_AMOUNT:
            raise sheet.error(row, column, f"must be a number, 0 or more, not {cell or ''!r:.60}")
        amounts.append(quantity(amount))
    return amounts


def _read_votes(votes: Sheet, items: dict[str, int], options: Options) -> None:
    """Turn each vote into a list of items."""
    column = _column(votes, "vote", "VOTES")
    invalid = {}
    for row, (_, cells) in enumerate(votes.rows):
        projects = [project.strip() for project in (cells[column] or "").split(",") if project.strip()]
        unknown = [project for project in projects if project not in items]
        if unknown or len(set(projects)) < len(projects):
            if not options.skip_invalid:
                cause = f"there is no project {unknown[0]!r:.60}" if unknown else "the vote lists a project twice"
                raise votes.error(row, column, cause + SKIP_HINT)
            invalid[row] = "the vote lists an unknown project, or one twice"
            continue
        vote = PythonValue(cells[column] or "")
        vote.value = vote.given = [items[project] for project in projects]
        cells[column] = vote
    votes.remove_rows(invalid)
