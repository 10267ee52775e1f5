"""Prints docs/flags.md from the command line's own parsers, so that the page cannot go stale."""

import argparse

from auditor.cli.parser import parsers

INTRODUCTION = """\
# Commands and flags

<!-- `make reports` writes this page from the options. Edit those, and not this. -->

`python -m auditor` and `auditor` are the same program. `--help` after a command lists that command's flags.

Every flag above "Files to write" is also a keyword, with `_` in place of `-`. Use those
[in Python](python.md) and [in pyproject.toml](ci.md). Those of the setting also go in
[the decorator](mechanisms.md#the-setting).
"""
HEADINGS = {
    "setting": "The setting: which markets the mechanism is meant for",
    "search": "What to check, and how hard",
    "given markets": "Your own markets",
    "running": "Running",
    "running time": "Running time",
    "files to write": "Files to write",
    "options": "Flags of single commands",
}


def row(action: argparse.Action) -> tuple[str, str]:
    """Return a flag as it is typed, and its meaning."""
    typed = ", ".join(f"`{flag} {action.metavar}`" if action.metavar else f"`{flag}`" for flag in action.option_strings)
    can_repeat = isinstance(action, argparse._AppendAction)
    return typed, action.help + (". It can be repeated" if can_repeat else "")


def page() -> str:
    _, commands = parsers()
    lines = [INTRODUCTION, "| command | what it does |", "| --- | --- |"]
    tables = {group: {} for group in HEADINGS}  # the commands that have each row
    for name, parser in commands.items():
        usage = parser.usage.removeprefix("python -m auditor ").removesuffix(" [options]")
        lines.append(f"| `{usage}` | {parser.description} |")
        for group in parser._action_groups:
            for action in group._group_actions:
                if action.option_strings and action.dest != "help":
                    tables[group.title].setdefault(row(action), []).append(name)
    for group, rows in tables.items():
        lines += ["", f"## {HEADINGS[group]}", "", "| flag | meaning | commands |", "| --- | --- | --- |"]
        lines += [f"| {typed} | {meaning} | {', '.join(names)} |" for (typed, meaning), names in rows.items()]
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
