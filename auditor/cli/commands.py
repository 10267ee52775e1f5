"""What each command does. Imports wait until they are needed, because start-up is most of a small audit.

Each command takes the parsed command line and returns the exit code.
"""

import json
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from auditor.cli.output import Outputs, complain, emit
from auditor.cli.progress import showing_progress
from auditor.common.errors import AuditError
from auditor.common.storage import to_json
from auditor.common.writing import check_writable, write_atomically
from auditor.engine.requests import parse_options
from auditor.evaluation.regret import measure_regret, regret_options
from auditor.model import exit_codes
from auditor.model.options import FILE_OPTIONS, Options, flag
from auditor.model.results import Scan
from auditor.rendering import terminal
from auditor.rendering.html import render_html
from auditor.rendering.junit import render_junit
from auditor.rendering.markdown import render_markdown
from auditor.rendering.parts import text
from auditor.rendering.pytest_file import render_tests
from auditor.rendering.spreadsheet import render_gains, to_csv
from auditor.rendering.summary import title
from auditor.running.loading import Source

_PAPER_OPTIONS = {"seed", "jobs", "timeout", "scheduler"}  # those that leave the markets of the paper as they are
# The options that `evaluate` takes only with --growth, and those that it takes only without.
GROWTH_OPTIONS = (
    "buyers", "mixed", "agents", "divisible", "reusable", "supply", "budgeted", "extra", "market_extra", "markets",
    "time_limit",
)  # fmt: skip
_NOT_WITH_GROWTH = {
    **dict.fromkeys([*FILE_OPTIONS, "rate", "capacities", "wait", "model"], "makes its own markets, of every size"),
    **dict.fromkeys(["jobs", "scheduler"], "times one call at a time on this machine"),
}


def _flags(arguments: Namespace) -> dict[str, Any]:
    """Return the fields of `Options` that were typed."""
    return {one.name: getattr(arguments, one.name) for one in fields(Options) if hasattr(arguments, one.name)}


def _inputs(sources: list[Source], options: Options) -> list[Any]:
    """Return the files that a command reads, so that no output overwrites one."""
    hooks = [Source(name) for name in options.functions if isinstance(name, str)]
    return [*(file for source in (*sources, *hooks) for file in source.files), *options.instance]


def _deliver_scan(outputs: Outputs, report: Scan, verbose: bool) -> None:
    formats: dict[str, Callable[[], str]] = {
        "json": report.to_json,
        "junit": partial(render_junit, report),
        "markdown": partial(render_markdown, report),
        "html": partial(render_html, report),
        "csv": partial(render_gains, report),
        "pytest": partial(render_tests, report),
    }
    outputs.deliver(partial(terminal.render_scan, report, verbose), formats)
    for result in report.results:
        if result.problem and not report.interrupted:
            complain(f"error: {title(result)}: {result.problem}")


def scan_command(arguments: Namespace) -> int:
    """Audit the named mechanisms, or with none named the built-in survey."""
    from auditor.engine.scan import scan_sources

    options = parse_options(_flags(arguments))
    sources = [Source(name) for name in arguments.mechanisms]
    if arguments.csv and not options.instance:
        raise AuditError("--csv lists the manipulable agents of given markets, so it needs --instance")
    if arguments.pytest and len(sources) != 1:
        raise AuditError("--pytest writes the tests of one mechanism, so name one")
    outputs = Outputs(arguments, _inputs(sources, options))
    with showing_progress() as progress:
        report = scan_sources(sources, options, progress)
    _deliver_scan(outputs, report, arguments.verbose)
    failing = [check for result in report.results for check in result.checks.values() if check.fails]
    if arguments.pytest and not all(witness.test for check in failing for witness in check.witnesses):
        complain(f"note: {arguments.pytest} leaves out the findings that cannot be written as a test")
    return report.exit_code


def gate_command(arguments: Namespace) -> int:
    """Audit and compare with the baseline, or with `--update` write a new one."""
    from auditor.gating.config import configure
    from auditor.gating.gate import run_gate

    config = configure(arguments.mechanisms, _flags(arguments), arguments.baseline)
    inputs = [path for one in config.assignments for path in _inputs([one.source], one.options)]
    outputs = Outputs(arguments, [config.baseline, *inputs])
    with showing_progress() as progress:
        report, baseline = run_gate(config, arguments.update, arguments.strict, progress)
    if arguments.update and report.exit_code in (exit_codes.NOTHING_FOUND, exit_codes.VIOLATION):
        write_atomically(config.baseline, to_json(baseline))
        report = replace(report, updated=True)
    _deliver_scan(outputs, report, arguments.verbose)
    return report.exit_code


def replay_command(arguments: Namespace) -> int:
    """Run the witnesses of a report or a baseline again."""
    from auditor.gating.replay import replay_file
    from auditor.rendering.replays import render_replay

    options = parse_options(_flags(arguments))
    outputs = Outputs(arguments, [arguments.file, *_inputs([Source(arguments.mechanism or "")], options)])
    report = replay_file(arguments.file, arguments.mechanism, options)
    outputs.deliver(partial(render_replay, report), {"json": partial(to_json, report)})
    if report.exit_code == exit_codes.NOT_DONE:
        trouble = next(one for one in report.replayed if one.trouble and one.counts)
        complain(f"error: {trouble.mechanism}: a witness could not be judged: {trouble.trouble}")
    return report.exit_code


def run_command(arguments: Namespace) -> int:
    """Run a mechanism once on each given market, with everyone truthful."""
    from auditor.inspecting.run import run_once
    from auditor.rendering.runs import render_runs, runs_as_document, runs_as_rows

    options = parse_options(_flags(arguments))
    source = Source(arguments.mechanism)
    outputs = Outputs(arguments, _inputs([source], options))
    runs = run_once(source, options)
    formats = {"json": lambda: to_json(runs_as_document(runs)), "csv": lambda: to_csv(*runs_as_rows(runs))}
    outputs.deliver(partial(render_runs, runs), formats)
    return exit_codes.NOTHING_FOUND


def plot_command(arguments: Namespace) -> int:
    """Draw utility against bid, and payment against cost, for one given market."""
    from auditor.inspecting.plot import measure_curves
    from auditor.rendering.figure import draw_figure, require_plottable, save_figure

    options = parse_options(_flags(arguments))
    source = Source(arguments.mechanism)
    require_plottable(arguments.out)
    outputs = Outputs(arguments, _inputs([source], options))
    measured = measure_curves(source, options, arguments.agent)
    save_figure(draw_figure(measured), arguments.out)
    outputs.deliver(lambda: map(text, [*measured.notes, f"Wrote {arguments.out}."]), {})
    return exit_codes.NOTHING_FOUND


def _workload_flags(arguments: Namespace) -> dict[str, Any]:
    """Return the fields of `Workload` that were typed."""
    from auditor.evaluation.evaluate import Workload

    given = {field.name: getattr(arguments, f"workload_{field.name}") for field in fields(Workload)}
    return {name: value for name, value in given.items() if value is not None}


def evaluate_command(arguments: Namespace) -> int:
    """Measure the named mechanisms' payments, or with none named run the paper's experiments."""
    from auditor.evaluation.evaluate import Workload, evaluate
    from auditor.rendering import evaluation as render
    from auditor.rendering.plots import plotting_library, render_plots

    if arguments.growth:
        return _growth_command(arguments)
    flags = _flags(arguments)
    for name in GROWTH_OPTIONS:
        if name in flags:
            raise AuditError(f"`evaluate` takes {flag(name)} only with --growth")
    # Here `--instances` counts the markets of each mean, so it is parsed apart: it may go with `--instance`.
    instances = parse_options({"instances": flags.pop("instances", None)}).instances
    options = replace(parse_options(flags), instances=instances)
    workload = _workload_flags(arguments)
    market_flags = {*workload, *flags} - _PAPER_OPTIONS
    if market_flags and not arguments.mechanisms:
        refused = flag(min(market_flags))
        raise AuditError(f"the paper's experiments have their own markets; to use {refused}, name a mechanism")
    outputs = Outputs(arguments, _inputs(list(map(Source, arguments.mechanisms)), options))
    if arguments.plot:
        plotting_library()
        check_writable(arguments.plot / "plot.png")
    with showing_progress() as progress:
        evaluation = evaluate(arguments.mechanisms, options, Workload(**workload), progress)
    formats = {
        "json": partial(to_json, evaluation),
        "csv": partial(render.evaluation_csv, evaluation),
        "markdown": partial(render.evaluation_markdown, evaluation),
    }
    outputs.deliver(partial(render.render_evaluation, evaluation), formats)
    if arguments.plot:
        for name, picture in render_plots(evaluation):
            write_atomically(arguments.plot / name, picture)
    return exit_codes.VIOLATION if any(row.faults for row in evaluation.rows) else exit_codes.NOTHING_FOUND


def _growth_options(arguments: Namespace) -> Options:
    flags = _flags(arguments) | _workload_flags(arguments)
    for name, reason in _NOT_WITH_GROWTH.items():
        if name in flags:
            raise AuditError(f"--growth {reason}, so it cannot take {flag(name)}")
    if "units" in flags:
        flags["units"], *others = flags["units"]
        if others:
            raise AuditError("--growth varies the agents, so --units takes one number")
    return parse_options(flags)


def _growth_command(arguments: Namespace) -> int:
    """Time the named mechanisms on ever larger markets, or with none named the paper's."""
    from auditor.evaluation.growth.measure import PAPER_MECHANISMS, measure_growth
    from auditor.rendering.growth import growth_csv, growth_markdown, render_growth
    from auditor.rendering.growth_plot import FILE_NAME, render_growth_plot
    from auditor.rendering.plots import plotting_library

    options = _growth_options(arguments)
    names = arguments.mechanisms or PAPER_MECHANISMS
    outputs = Outputs(arguments, _inputs(list(map(Source, names)), options))
    if arguments.plot:
        plotting_library()
        check_writable(arguments.plot / FILE_NAME)
    with showing_progress() as progress:
        report = measure_growth(names, options, progress)
    formats = {
        "json": partial(to_json, report),
        "csv": partial(growth_csv, report),
        "markdown": partial(growth_markdown, report),
    }
    outputs.deliver(partial(render_growth, report), formats)
    if arguments.plot:
        write_atomically(arguments.plot / FILE_NAME, render_growth_plot(report))
    return exit_codes.NOTHING_FOUND


def regret_command(arguments: Namespace) -> int:
    """Measure how much agents can gain by lying."""
    from auditor.rendering.regret import render_regret

    options = regret_options(_flags(arguments))
    source = Source(arguments.mechanism)
    outputs = Outputs(arguments, _inputs([source], options))
    with showing_progress() as progress:
        regret = measure_regret(source, options, progress)
    outputs.deliver(partial(render_regret, regret), {"json": regret.to_json})
    return regret.exit_code


def list_command(arguments: Namespace) -> int:
    """List the built-in mechanisms and markets."""
    from auditor.inspecting.catalogue import catalogue
    from auditor.rendering.catalogue import render_catalogue

    listed = catalogue()
    Outputs(arguments).deliver(partial(render_catalogue, listed), {"json": partial(to_json, listed)})
    return exit_codes.NOTHING_FOUND


def schema_command(arguments: Namespace) -> int:
    """Print the JSON Schema of a kind of file."""
    from auditor.cli.schemas import schema_of

    emit(json.dumps(schema_of(arguments.kind), indent=2) + "\n")
    return exit_codes.NOTHING_FOUND
