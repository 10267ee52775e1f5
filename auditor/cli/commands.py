"""What each command does. Imports wait until they are needed, because start-up is most of a small audit."""

import json
import shutil
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from auditor.cli.output import Outputs, complain, emit
from auditor.cli.progress import showing_progress
from auditor.common.errors import AuditError
from auditor.common.numbers import counted
from auditor.common.storage import check_writable, to_json, write_atomically
from auditor.engine.requests import parse_options
from auditor.files import built_in_cases
from auditor.model.options import Options, flag
from auditor.model.results import Scan
from auditor.rendering import terminal
from auditor.rendering.html import render_html
from auditor.rendering.junit import render_junit
from auditor.rendering.markdown import render_markdown
from auditor.rendering.parts import text
from auditor.rendering.pytest_file import render_tests
from auditor.rendering.spreadsheet import render_gains
from auditor.rendering.summary import title
from auditor.running.loading import Source


def _flags(arguments: Namespace) -> dict[str, Any]:
    return {one.name: getattr(arguments, one.name) for one in fields(Options) if hasattr(arguments, one.name)}


def _inputs(sources: list[Source], options: Options) -> list[Any]:
    hooks = [Source(name) for name in (options.utility, options.markets) if isinstance(name, str)]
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
    outputs.deliver(partial(terminal.render_scan, report, shutil.get_terminal_size().columns, verbose), formats)
    for result in report.results:
        if result.problem and not report.interrupted:
            complain(f"error: {title(result)}: {result.problem}")


def scan_command(arguments: Namespace) -> int:
    from auditor.engine.scan import scan_sources

    options, sources = parse_options(_flags(arguments)), list(map(Source, arguments.mechanisms))
    if arguments.csv and not options.instance:
        raise AuditError("--csv lists the manipulable agents of given markets, so it needs --instance")
    if arguments.pytest and len(sources) != 1:
        raise AuditError("--pytest writes the tests of one mechanism, so name one")
    outputs = Outputs(arguments, _inputs(sources, options))
    with showing_progress() as progress:
        report = scan_sources(sources, options, progress)
    _deliver_scan(outputs, report, arguments.verbose)
    return report.exit_code


def gate_command(arguments: Namespace) -> int:
    from auditor.gating.config import configure
    from auditor.gating.gate import run_gate

    config = configure(arguments.mechanisms, _flags(arguments), arguments.baseline)
    inputs = [path for one in config.assignments for path in _inputs([one.source], one.options)]
    outputs = Outputs(arguments, [config.baseline, *inputs])
    with showing_progress() as progress:
        report, baseline = run_gate(config, arguments.update, arguments.strict, progress)
    if arguments.update and report.exit_code in (0, 1):
        write_atomically(config.baseline, to_json(baseline))
        report = replace(report, updated=True)
    _deliver_scan(outputs, report, arguments.verbose)
    return report.exit_code


def replay_command(arguments: Namespace) -> int:
    from auditor.gating.replay import replay_file
    from auditor.rendering.replays import render_replay

    options = parse_options(_flags(arguments))
    outputs = Outputs(arguments, [arguments.file, *_inputs([Source(arguments.mechanism or "")], options)])
    report = replay_file(arguments.file, arguments.mechanism, options)
    outputs.deliver(partial(render_replay, report), {"json": partial(to_json, report)})
    if report.exit_code == 2:
        trouble = next(one for one in report.replayed if one.trouble and one.counts)
        complain(f"error: {trouble.mechanism}: a witness could not be judged: {trouble.trouble}")
    return report.exit_code


def run_command(arguments: Namespace) -> int:
    from auditor.inspecting.run import run_once
    from auditor.rendering.runs import render_runs, runs_as_csv

    options, source = parse_options(_flags(arguments)), Source(arguments.mechanism)
    if not options.instance:
        raise AuditError(f"run needs --instance FILE, or a built-in market: {', '.join(built_in_cases())}")
    outputs = Outputs(arguments, _inputs([source], options))
    runs, readings = run_once(source, options)
    document: dict[str, Any] = (
        {"awards": runs[0].awards}
        if len(runs) == 1
        else {"markets": {str(run.instance.name): {"awards": run.awards} for run in runs}}
    )
    if any(one.columns or one.left_out or one.notes for one in readings):  # a whole JSON instance needs no account
        document["reading"] = readings
    formats = {"json": partial(to_json, document), "csv": partial(runs_as_csv, runs)}
    outputs.deliver(partial(render_runs, runs, readings), formats)
    return 0


def plot_command(arguments: Namespace) -> int:
    from auditor.inspecting.plot import measure_curves
    from auditor.rendering.figure import ENDINGS, render_figure, require_matplotlib

    options, source, path = parse_options(_flags(arguments)), Source(arguments.mechanism), Path(arguments.out)
    if not options.instance:
        raise AuditError(f"plot needs --instance FILE, or a built-in market: {', '.join(built_in_cases())}")
    if (ending := path.suffix.lower()) not in ENDINGS:
        raise AuditError(f"--out {path}: the name must end in {', '.join(ENDINGS)}")
    require_matplotlib()
    outputs = Outputs(arguments, _inputs([source], options))
    measured, notes = measure_curves(source, options, arguments.agent)
    write_atomically(path, render_figure(measured, ending))
    notes += [
        f"The mechanism gave no result at {counted(curve.missing, 'bid')} of agent {curve.agent.id}."
        for curve in measured.curves
        if curve.missing
    ]
    outputs.deliver(lambda: map(text, [*notes, f"Wrote {path}."]), {})
    return 0


def evaluate_command(arguments: Namespace) -> int:
    from auditor.evaluation.evaluate import Workload, evaluate
    from auditor.rendering import evaluation as render
    from auditor.rendering.plots import plotting_library, render_plots

    flags = _flags(arguments)
    counts = parse_options({"instances": flags.pop("instances", None)})
    options = replace(parse_options(flags), instances=counts.instances)
    asked = {
        one.name: value for one in fields(Workload) if (value := getattr(arguments, f"workload_{one.name}")) is not None
    }
    fixed = sorted({*asked, *flags} - {"seed", "jobs", "timeout", "scheduler"})
    if fixed and not arguments.mechanisms:
        raise AuditError(f"the paper's experiments have their own markets; to use {flag(fixed[0])}, name a mechanism")
    outputs = Outputs(arguments, _inputs(list(map(Source, arguments.mechanisms)), options))
    if arguments.plot:
        plotting_library()
        check_writable(arguments.plot / "plot.png")
    with showing_progress() as progress:
        evaluation = evaluate(arguments.mechanisms, options, Workload(**asked), progress)
    formats = {"json": to_json, "csv": render.evaluation_csv, "markdown": render.evaluation_markdown}
    outputs.deliver(
        partial(render.render_evaluation, evaluation),
        {kind: partial(how, evaluation) for kind, how in formats.items()},
    )
    for name, picture in render_plots(evaluation) if arguments.plot else ():
        write_atomically(arguments.plot / name, picture)
    return int(any(row.faults for row in evaluation.rows))


def list_command(arguments: Namespace) -> int:
    from auditor.inspecting.catalogue import catalogue
    from auditor.rendering.catalogue import render_catalogue

    listed = catalogue()
    Outputs(arguments).deliver(partial(render_catalogue, listed), {"json": partial(to_json, listed)})
    return 0


def schema_command(arguments: Namespace) -> int:
    from auditor.cli.schemas import schema_of

    emit(json.dumps(schema_of(arguments.kind), indent=2) + "\n")
    return 0
