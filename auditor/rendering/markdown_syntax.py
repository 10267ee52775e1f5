"""Plain text as Markdown, in which users' text can never become markup, a link or a mention."""

import re

from auditor.rendering.plain import TextTable, clean

# Markup, a colon that could start an emoji or a link, and the dot that would make a link of "www".
_NEEDS_BACKSLASH = re.compile(r"[\\`*_\[\]~#$]|:(?=\S)|(?<=www)\.")
_ENTITIES = str.maketrans({"<": "&lt;", ">": "&gt;", "&": "&amp;", "|": "&#124;", "@": "&#64;"})
_SHORTEST_FENCE = 3  # backticks, by the CommonMark specification


def escape(text: str) -> str:
    """Return Markdown that shows this text as it is."""
    return escape_in_html(_NEEDS_BACKSLASH.sub(r"\\\g<0>", clean(text)))


def escape_in_html(text: str) -> str:
    """Return the text for use inside an HTML tag, where a backslash would escape nothing."""
    return clean(text).translate(_ENTITIES)


def table(content: TextTable) -> str:
    """Return the table in GitHub's Markdown."""
    rule = ["---"] * len(content.header)
    rows = [content.header, rule, *content.rows]
    return "\n".join(f"| {' | '.join(map(escape, row))} |" for row in rows)


def code_block(lines: list[str]) -> str:
    """Return the lines inside a fence that is longer than any run of backticks in them."""
    body = "\n".join(map(clean, lines))
    longest_run = max(map(len, re.findall("`+", body)), default=0)
    fence = "`" * max(_SHORTEST_FENCE, longest_run + 1)
    return f"{fence}text\n{body}\n{fence}"
