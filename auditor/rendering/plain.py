"""Plain text and tables of it, which every format starts from and then escapes in its own way."""

import re
from typing import NamedTuple

# Controls, line breaks, direction overrides, and what XML cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

# Significant digits, by what the number is for. Without one of these, a number gets enough to be reproduced.
PERCENT_DIGITS = 2  # a share only has to give the order of size
ROUGH_DIGITS = 3  # an estimate has no more that mean anything, and a picture's label has no room for more
SHORT_DIGITS = 4  # still fits beside another number in one cell
GAIN_DIGITS = 6  # tells close gains apart, and stays above the noise of a subtraction
_ELLIPSIS = "..."

Column = tuple[str, list[str]]  # its heading and its cells


class TextTable(NamedTuple):
    """A table of plain text, for any format to draw."""

    header: list[str]
    rows: list[list[str]]


def clean(text: object) -> str:
    """Return the text with anything that a terminal or a parser would act on spelt out, since users write some."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def shortened(text: str, longest: int) -> str:
    """Return the text in at most so many characters, with dots where it was cut."""
    return text if len(text) <= longest else text[: longest - len(_ELLIPSIS)] + _ELLIPSIS


def plural(noun: str, count: float) -> str:
    """Return the noun in the form that goes with this count."""
    return noun if count == 1 else f"{noun}s"
