"""The results that the Python API returns. Each prints itself as text, and shows itself in a notebook.

The model lies below the renderers, so its classes cannot do that themselves. Imports wait, as in `api.py`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from auditor.common.storage import to_json, to_plain
from auditor.model.regret import MeasuredRegret
from auditor.model.results import CheckResult, Scan
from auditor.model.witness import Witness

if TYPE_CHECKING:
    from rich.console import RenderableType

    from auditor.inspecting.run import Runs


class _Printable:
    """Something that has a terminal report."""

    def _parts(self) -> Iterator["RenderableType"]:
        raise NotImplementedError

    def __rich_console__(self, console: object, options: Any) -> Iterator["RenderableType"]:
        return self._parts()

    def __str__(self) -> str:
        from auditor.rendering.parts import plain_text

        return plain_text(self._parts())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class PrintableWitness(_Printable, Witness):
    """A witness in a `ScanReport`."""

    def _parts(self) -> Iterator["RenderableType"]:
        from auditor.rendering.findings import explanation

        return explanation(self)


class ScanReport(_Printable, Scan):
    """The result of `auditor.scan`. Its attributes are the keys of the JSON."""

    @classmethod
    def of(cls, scan: Scan) -> Self:
        """Return the scan, with every witness in it made printable too."""
        results = tuple(
            replace(result, checks={name: _with_printable_witnesses(check) for name, check in result.checks.items()})
            for result in scan.results
        )
        return cls(**vars(replace(scan, results=results)))

    def _parts(self) -> Iterator["RenderableType"]:
        from auditor.rendering.terminal import render_scan

        return render_scan(self, errors=True)

    def _repr_html_(self) -> str:
        from auditor.rendering.html import render_html

        return render_html(self, whole_page=False)


class RegretReport(_Printable, MeasuredRegret):
    """The result of `auditor.regret`. Its attributes are the keys of the JSON."""

    @classmethod
    def of(cls, regret: MeasuredRegret) -> Self:
        """Return the figures, with the witness made printable too."""
        return cls(**vars(replace(regret, witness=regret.witness and PrintableWitness(**vars(regret.witness)))))

    def _parts(self) -> Iterator["RenderableType"]:
        from auditor.rendering.regret import render_regret

        return render_regret(self)


class RunReport(_Printable):
    """The result of `auditor.run`."""

    def __init__(self, runs: "Runs") -> None:
        self._runs = runs

    @property
    def markets(self) -> dict[str, dict[str, Any]]:
        """Each market by its name, with its `awards`."""
        return {str(run.instance.name): {"awards": run.awards} for run in self._runs.runs}

    @property
    def awards(self) -> dict[str, dict[str, Any]]:
        """Each agent's `units`, `payment` and any `goods`, by id. It is there only for one market."""
        if len(self._runs.runs) > 1:
            raise AttributeError(f"there are {len(self._runs.runs)} markets, so look in `markets`, or in `to_rows()`")
        return self._runs.runs[0].awards

    def to_rows(self) -> list[dict[str, Any]]:
        """Return the rows that `--csv` writes, for `pandas.DataFrame` to take."""
        from auditor.rendering.runs import runs_as_rows

        header, rows = runs_as_rows(self._runs)
        return [dict(zip(header, row, strict=True)) for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON-ready data."""
        from auditor.rendering.runs import runs_as_document

        return dict(to_plain(runs_as_document(self._runs)))

    def to_json(self) -> str:
        """Return the report as `--json` writes it."""
        return to_json(self.to_dict())

    def _parts(self) -> Iterator["RenderableType"]:
        from auditor.rendering.runs import render_runs

        return render_runs(self._runs)


def _with_printable_witnesses(check: CheckResult) -> CheckResult:
    def printable(witness: Witness) -> Witness:
        return PrintableWitness(**vars(witness))

    largest = check.largest
    if largest and largest.witness:
        largest = replace(largest, witness=printable(largest.witness))
    return replace(
        check,
        witness=check.witness and printable(check.witness),
        others=tuple(map(printable, check.others)),
        single_draw=check.single_draw and printable(check.single_draw),
        largest=largest,
    )
