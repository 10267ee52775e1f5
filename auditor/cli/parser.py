"""The commands and their flags. Those of a scan come from `Options`."""

import argparse
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from auditor.checks import CHECKS
from auditor.cli import commands
from auditor.cli.output import complain
from auditor.cli.schemas import KINDS
from auditor.common.errors import AuditError
from auditor.common.shell import quoted
from auditor.evaluation.regret import REGRET_OPTIONS
from auditor.files.columns import field_called
from auditor.inspecting.plot import PLOT_OPTIONS
from auditor.inspecting.run import RUN_OPTIONS
from auditor.model import converters as to
from auditor.model.options import (
    FILE_OPTIONS,
    FILES,
    MARKET_OPTIONS,
    RUNNING,
    SEARCH,
    SETTING,
    SPELLINGS,
    Options,
    flag,
    names_in,
)

_MECHANISM_HELP = "FILE.py:FUNCTION, MODULE:FUNCTION, exec:COMMAND or the name of a built-in"
_OUTPUT_HELP = {
    "json": "Write the whole result as JSON. For any of these files, - is standard output",
    "junit": "Write JUnit XML",
    "markdown": "Write Markdown, as for a GitHub step summary",
    "html": "Write one self-contained web page",
    "csv": "Write a table of the results",
}

# The fields of `Options` that each command takes.
_SCAN_OPTIONS = names_in(SETTING, SEARCH, FILES, RUNNING)
_EVALUATE_OPTIONS = [*FILE_OPTIONS, *MARKET_OPTIONS, "costs", "jobs", "scheduler"]

_NEGATIVE_VALUE = re.compile(r"-[\d.]")
_BARE_FLAG = re.compile(r"--[\w-]+")

_Subparsers = Any  # argparse gives its class no public name


def _note_replaced(earlier: str, later: str) -> None:
    complain(f"note: {later} replaces {earlier}, which was given before it")


class _Remembering(argparse.Action):
    """A flag that says so when its value replaces an earlier one. That is no error, since scripts override so."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._typed: dict[str, str] = {}

    def remember(self, typed: str, name: str = "") -> None:
        """Record what was `typed`, and write a note if something else was typed for the same `name` before."""
        earlier = self._typed.get(name, typed)
        if earlier != typed:
            _note_replaced(earlier, typed)
        self._typed[name] = typed


class _OneValue(_Remembering):
    """Keeps the last value."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        if option:  # and not an operand
            self.remember(f"{option} {quoted(str(value))}")
        setattr(namespace, self.dest, value)


class _ManyValues(_Remembering):
    """Keeps every value. Of two NAME=VALUE with one name, only the last will count."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        values = getattr(namespace, self.dest, [])
        typed = f"{option} {quoted(value)}"
        if str(self.metavar).startswith(("NAME=", "FIELD=")):
            name = value.partition("=")[0].strip()
            self.remember(typed, (field_called(name) or name) if self.dest == "column" else name)
        elif self.dest == "group_by" and not value and any(values):
            earlier = " ".join(f"{option} {quoted(name)}" for name in values)
            _note_replaced(earlier, typed)
        setattr(namespace, self.dest, [*values, value])


class _OnOrOff(_Remembering, argparse.BooleanOptionalAction):
    """A switch with a --no- form. The last one counts."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        self.remember(str(option))
        argparse.BooleanOptionalAction.__call__(self, parser, namespace, value, option)


class _Parser(argparse.ArgumentParser):
    """A parser whose complaints take one line, like every other error."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.register("action", None, _OneValue)  # for every flag that names no action

    def error(self, message: str) -> NoReturn:
        """Raise the message, where argparse would print the usage and exit."""
        raise AuditError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    """Prints the version. It is looked up only when asked for, since that would slow every start."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(version("truthfulness-auditor"))
        parser.exit()


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the parsed command line. Its `run` is the function that carries out the command."""
    top, by_command = parsers()
    if arguments and arguments[0] in by_command:
        # Only a command's own parser lets names and flags come in any order.
        return by_command[arguments[0]].parse_intermixed_args(_with_negatives_attached(arguments[1:]))
    return top.parse_args(arguments)


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """Return `--costs -20..100` as `--costs=-20..100`. argparse takes all but plain negative numbers for flags."""
    words: list[str] = []
    for word in arguments:
        if words and _NEGATIVE_VALUE.match(word) and _BARE_FLAG.fullmatch(words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the parser of the whole command line, and each command's own."""
    description = "Tests whether an auction is truthful (strategyproof), and shows a lie that pays if it finds one."
    epilog = "Exit codes: 0 nothing found, 1 a violation, 2 the audit could not be done, 130 interrupted."
    top = _Parser(prog="python -m auditor", description=description, epilog=epilog, allow_abbrev=False)
    top.add_argument("--version", action=_Version, nargs=0, help="Print the version")
    subparsers = top.add_subparsers(metavar="COMMAND", required=True)
    adders = _add_scan, _add_run, _add_plot, _add_replay, _add_gate, _add_regret, _add_evaluate, _add_list, _add_schema
    for add_command in adders:
        add_command(subparsers)
    return top, dict(subparsers.choices)


def _add_scan(subparsers: _Subparsers) -> None:
    summary = "Audit mechanisms; with none named, the paper's and some to compare them with."
    parser = _new_command(subparsers, "scan", commands.scan_command, summary, "[MECHANISM...]")
    _add_options(parser, _SCAN_OPTIONS)
    _add_outputs(parser, *_OUTPUT_HELP)
    parser.add_argument("mechanisms", nargs="*", metavar="MECHANISM", help=_MECHANISM_HELP)
    parser.add_argument("--pytest", metavar="FILE", help="Write the witnesses as tests that need only your function")
    _add_verbose(parser)


def _add_run(subparsers: _Subparsers) -> None:
    summary = "Run a mechanism once, on truthful reports."
    parser = _new_command(subparsers, "run", commands.run_command, summary, "MECHANISM --instance FILE")
    _add_options(parser, RUN_OPTIONS)
    _add_outputs(parser, "json", "csv")
    parser.add_argument("mechanism", metavar="MECHANISM", help=_MECHANISM_HELP)


def _add_plot(subparsers: _Subparsers) -> None:
    summary = "Draw utility against bid, and payment against cost, in one market."
    parser = _new_command(subparsers, "plot", commands.plot_command, summary, "MECHANISM --instance FILE --out FILE")
    _add_options(parser, PLOT_OPTIONS)
    parser.add_argument("mechanism", metavar="MECHANISM", help=_MECHANISM_HELP)
    parser.add_argument(
        "--agent",
        action="append",
        default=[],
        metavar="ID",
        help="Draw this agent's curve (default: a winner and a loser)",
    )
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="The figure to write. Its ending picks PDF, SVG or PNG"
    )


def _add_replay(subparsers: _Subparsers) -> None:
    summary = "Run the witnesses of a report or baseline again."
    parser = _new_command(subparsers, "replay", commands.replay_command, summary, "FILE")
    _add_options(parser, ["param", "check", "utility", "bids"])
    _add_outputs(parser, "json")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--mechanism", metavar="MECHANISM", help="Try the witnesses on this mechanism instead")


def _add_gate(subparsers: _Subparsers) -> None:
    summary = "Fail only on a flaw that is new, worse or back."
    parser = _new_command(subparsers, "gate", commands.gate_command, summary, "[MECHANISM...]")
    _add_options(parser, _SCAN_OPTIONS)
    _add_outputs(parser, *_OUTPUT_HELP)
    parser.add_argument("mechanisms", nargs="*", metavar="MECHANISM", help="By default, those under [tool.auditor]")
    parser.add_argument(
        "--baseline", type=Path, metavar="FILE", help="The file of known flaws (default: auditor-baseline.json)"
    )
    parser.add_argument("--update", action="store_true", help="Accept what is found, and write the baseline")
    parser.add_argument("--strict", action="store_true", help="Also fail when a known flaw is fixed")
    _add_verbose(parser)


def _add_regret(subparsers: _Subparsers) -> None:
    summary = "Measure how much an agent can gain by lying, on average. It gives no verdict."
    parser = _new_command(subparsers, "regret", commands.regret_command, summary, "MECHANISM")
    own_help = {
        "instances": "Search every agent of N markets (default: 100, or 1000 with --batch)",
        "effort": "Search each agent X times as long as usual (default: 1)",
    }
    _add_options(parser, [name for name in REGRET_OPTIONS if name not in own_help])
    for name, metavar in (("instances", "N"), ("effort", "X")):
        parser.add_argument(flag(name), metavar=metavar, default=argparse.SUPPRESS, help=own_help[name])
    _add_outputs(parser, "json")
    parser.add_argument("mechanism", metavar="MECHANISM", help=_MECHANISM_HELP)


def _add_evaluate(subparsers: _Subparsers) -> None:
    summary = "Measure payment and frugality, or running time; with none named, run the paper's experiments."
    parser = _new_command(subparsers, "evaluate", commands.evaluate_command, summary, "[MECHANISM...]")
    growth_help = {
        "agents": "The smallest and the largest size (default: what the mechanism declares, or from 2 up)",
        "time_limit": "The time for each mechanism (default: 5)",
    }
    _add_options(parser, [*_EVALUATE_OPTIONS, *(name for name in commands.GROWTH_OPTIONS if name not in growth_help)])
    growth = parser.add_argument_group("running time")
    others = ", ".join(map(flag, commands.GROWTH_OPTIONS))
    growth.add_argument(
        "--growth",
        action="store_true",
        help=f"Measure how running time grows with the agents, in place of payments. These flags need it: {others}",
    )
    for name, metavar in (("agents", "LOW..HIGH"), ("time_limit", "SECONDS")):
        growth.add_argument(flag(name), metavar=metavar, default=argparse.SUPPRESS, help=growth_help[name])
    _add_outputs(parser, "json", "csv", "markdown")
    parser.add_argument("mechanisms", nargs="*", metavar="MECHANISM", help=_MECHANISM_HELP)
    parser.add_argument("--plot", type=Path, metavar="DIR", help="Draw the plots into this folder")
    parser.add_argument(
        "--instances",
        metavar="N",
        default=argparse.SUPPRESS,
        help="Markets for each mean (default: 200), or for each size with --growth (default: 3)",
    )

    def add_workload_flag(name: str, convert: to.Converter, metavar: str, help: str) -> None:
        # The prefix keeps these apart from the fields of `Options` that have the same names.
        parser.add_argument(flag(name), dest=f"workload_{name}", type=_typed(convert), metavar=metavar, help=help)

    add_workload_flag("units", _quantities, "L[,L...]", "Tasks asked for (default: 500, or with --growth 1/4 of all)")
    add_workload_flag("rate", to.positive, "X", "Arrivals a step (default: 0.6)")
    add_workload_flag("capacities", to.span(to.whole(1)), "LOW..HIGH", "An agent's capacity (default: 1..10)")
    add_workload_flag("wait", to.whole(0), "N", "The longest wait (default: 300)")
    add_workload_flag(
        "model", to.one_of("iid", "secretary"), "NAME", "iid (default), or secretary: one market, shuffled"
    )


def _add_list(subparsers: _Subparsers) -> None:
    parser = _new_command(subparsers, "list", commands.list_command, "List the built-in mechanisms and markets.")
    _add_outputs(parser, "json")


def _add_schema(subparsers: _Subparsers) -> None:
    summary = "Print the JSON Schema of a kind of file."
    parser = _new_command(subparsers, "schema", commands.schema_command, summary, "KIND")
    parser.add_argument("kind", choices=KINDS)


def _new_command(
    subparsers: _Subparsers, name: str, run: Callable[[argparse.Namespace], int], summary: str, operands: str = ""
) -> argparse.ArgumentParser:
    invocation = f"{name} {operands}" if operands else name
    usage = f"python -m auditor {invocation} [options]"
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name, help=summary, description=summary, usage=usage, allow_abbrev=False
    )
    parser.set_defaults(run=run)
    return parser


def _add_options(parser: argparse.ArgumentParser, names: Collection[str]) -> None:
    """Add a flag for each of these fields of `Options`. One that is not typed stays out of the parsed result."""
    groups: dict[str, Any] = {}
    for option in fields(Options):
        if option.name not in names:
            continue
        about = option.metadata
        if about["group"] not in groups:
            groups[about["group"]] = parser.add_argument_group(about["group"])
        how: dict[str, Any]
        if about["metavar"] is not None:
            how = {"metavar": about["metavar"], "action": _ManyValues if about["repeat"] else _OneValue}
        elif about["group"] == SETTING:  # a mechanism may declare it, so there must be a way to turn it off
            how = {"action": _OnOrOff}
        else:
            how = {"action": "store_true"}
        help = about["help"]
        if option.name == "check":
            help += f". The checks are {', '.join(CHECKS)}"
        group = groups[about["group"]]
        flags = dict.fromkeys(
            [flag(option.name), *(flag(other) for other in SPELLINGS if SPELLINGS[other] == option.name)]
        )
        group.add_argument(*flags, dest=option.name, help=help, default=argparse.SUPPRESS, **how)


def _add_outputs(parser: argparse.ArgumentParser, *kinds: str) -> None:
    group = parser.add_argument_group("files to write")
    for kind in kinds:
        group.add_argument(flag(kind), metavar="FILE", help=_OUTPUT_HELP[kind])


def _add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="Show every finding in full")


def _quantities(given: str) -> Any:
    return to.several(to.positive_quantity)(given.split(","))


def _typed(convert: to.Converter) -> Callable[[str], Any]:
    """Return the converter as an argparse type, so that its own message reaches the user."""

    def read(given: str) -> Any:
        try:
            return convert(given)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read
