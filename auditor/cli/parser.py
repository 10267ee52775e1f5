"""The commands and their flags. Those of a scan come from `Options`."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from auditor.checks import CHECKS
from auditor.cli import commands
from auditor.cli.schemas import KINDS
from auditor.common.errors import AuditError
from auditor.model import converters as to
from auditor.model.options import FILES, RUNNING, SEARCH, SETTING, Options, flag, names_in

_NAMED = "a built-in, FILE.py:FUNCTION, MODULE:FUNCTION or exec:COMMAND"
_OUTPUTS = {
    "json": "the machine-readable result; - for standard output",
    "junit": "JUnit XML",
    "markdown": "Markdown, as for a GitHub step summary",
    "html": "one self-contained page",
    "csv": "a table of the results",
}
_SCAN = names_in(SETTING, SEARCH, FILES, RUNNING)
_READING = [name for name in names_in(FILES) if name != "sample"]
_MARKET = ["deadline", "max_bid", "budget", "tick", "param", "seed", "timeout"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise AuditError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(version("truthfulness-auditor"))
        parser.exit()


def _typed(convert: to.Converter) -> Callable[[str], Any]:
    def read(given: str) -> Any:
        try:
            return convert(given)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _add_options(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    groups: dict[str, Any] = {}
    for option in (option for option in fields(Options) if option.name in names):
        about = option.metadata
        if about["group"] not in groups:
            groups[about["group"]] = parser.add_argument_group(about["group"])
        how: dict[str, Any] = {
            "metavar": about["metavar"],
            "action": "append" if about["repeat"] else "store",
        }
        if about["metavar"] is None:
            how = {"action": argparse.BooleanOptionalAction if about["group"] == SETTING else "store_true"}
        words = about["help"] + f": {', '.join(CHECKS)}" * (option.name == "check")
        groups[about["group"]].add_argument(flag(option.name), help=words, default=argparse.SUPPRESS, **how)


def _commands(top: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    choices = top.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, summary: str, usage: str, options: Iterable[str], *outputs: str) -> argparse.ArgumentParser:
        usage = f"python -m auditor {name} {usage} [options]".replace("  ", " ")
        parser = choices.add_parser(name, help=summary, description=summary, usage=usage, allow_abbrev=False)
        parser.set_defaults(run=getattr(commands, f"{name}_command"))
        _add_options(parser, options)
        written = parser.add_argument_group("files to write")
        for output in outputs:
            written.add_argument(flag(output), metavar="FILE", help=_OUTPUTS[output])
        return parser

    scan = command(
        "scan",
        "Audit mechanisms; with none named, the paper's and their yardsticks.",
        "[MECHANISM...]",
        _SCAN,
        *_OUTPUTS,
    )
    scan.add_argument("mechanisms", nargs="*", metavar="MECHANISM", help=_NAMED)
    scan.add_argument("--pytest", metavar="FILE", help="write the witnesses as tests that need only your function")

    run_options = [
        *_READING,
        *_MARKET,
        "units",
        "buyers",
        "mixed",
        "extra",
        "market_extra",
        "utility",
        "timing",
        "single_unit",
    ]
    run = command(
        "run", "Run a mechanism once, on truthful reports.", "MECHANISM --instance FILE", run_options, "json", "csv"
    )
    run.add_argument("mechanism", metavar="MECHANISM", help=_NAMED)

    summary = "Draw utility against bid, and payment against cost, in one market."
    plot = command("plot", summary, "MECHANISM --instance FILE --out FILE", [*run_options, "no_trace"])
    plot.add_argument("mechanism", metavar="MECHANISM", help=_NAMED)
    plot.add_argument("--agent", action="append", default=[], metavar="ID", help="default: a winner and a loser")
    plot.add_argument("--out", required=True, metavar="FILE", help="its ending picks PDF, SVG or PNG")

    replay = command(
        "replay", "Run the witnesses of a report or baseline again.", "FILE", ["param", "check", "utility"], "json"
    )
    replay.add_argument("file", type=Path, metavar="FILE")
    replay.add_argument("--mechanism", help="try them on this one instead")

    gate = command("gate", "Fail only on a flaw that is new, worse or back.", "[MECHANISM...]", _SCAN, *_OUTPUTS)
    gate.add_argument("mechanisms", nargs="*", metavar="MECHANISM", help="default: those under [tool.auditor]")
    gate.add_argument("--baseline", type=Path, metavar="FILE", help="default: auditor-baseline.json")
    gate.add_argument("--update", action="store_true", help="accept what is found, and write the baseline")
    gate.add_argument("--strict", action="store_true", help="also fail when a known flaw is fixed")

    for parser in (scan, gate):
        parser.add_argument("--verbose", action="store_true", help="show every finding in full")

    evaluate_options = [*_READING, *_MARKET, "timing", "single_unit", "costs", "jobs", "scheduler"]
    summary = "Measure payment and frugality; with none named, run the paper's experiments."
    evaluate = command("evaluate", summary, "[MECHANISM...]", evaluate_options, "json", "csv", "markdown")
    evaluate.add_argument("mechanisms", nargs="*", metavar="MECHANISM", help=_NAMED)
    evaluate.add_argument("--plot", type=Path, metavar="DIR", help="draw the plots into this folder")
    evaluate.add_argument("--instances", metavar="N", default=argparse.SUPPRESS, help="markets for each mean (200)")
    for name, convert, metavar, help in (
        (
            "units",
            lambda given: to.several(to.positive_quantity)(given.split(",")),
            "L[,L...]",
            "tasks asked for (500)",
        ),
        ("rate", to.positive, "X", "arrivals a step (0.6)"),
        ("capacities", to.span(to.whole(1)), "LOW..HIGH", "tasks that an agent can do (1..10)"),
        ("wait", to.whole(0), "N", "the longest wait (300)"),
        ("model", to.one_of("iid", "secretary"), "NAME", "iid, or secretary: random orders of one market"),
    ):
        evaluate.add_argument(flag(name), dest=f"workload_{name}", type=_typed(convert), metavar=metavar, help=help)

    command("list", "List the built-in mechanisms and markets.", "", [], "json")
    schema = command("schema", "Print the JSON Schema of a kind of file.", "KIND", [])
    schema.add_argument("kind", choices=KINDS)
    return dict(choices.choices)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    description = "Finds the markets in which lying to an auction mechanism pays."
    epilog = "Exit codes: 0 nothing found, 1 a violation, 2 the audit could not be done, 130 interrupted."
    top = _Parser(prog="python -m auditor", description=description, epilog=epilog, allow_abbrev=False)
    top.add_argument("--version", action=_Version, nargs=0, help="print the version")
    parsers = _commands(top)
    if arguments and arguments[0] in parsers:  # which lets names and flags come in any order
        return parsers[arguments[0]].parse_intermixed_args(arguments[1:])
    return top.parse_args(arguments)
