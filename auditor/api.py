"""The Python API. Its imports wait, so that a file which only declares a mechanism loads quickly."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from auditor.model import setting as _setting
from auditor.model.results import Scan
from auditor.model.setting import Function

if TYPE_CHECKING:
    from rich.console import RenderableType


class ScanReport(Scan):
    """The result of `auditor.scan`. It prints itself in rich and in a notebook."""

    def __rich_console__(self, console: object, options: Any) -> Iterator["RenderableType"]:
        """Return the terminal report, for rich to print."""
        from auditor.rendering.terminal import render_scan

        return render_scan(self, options.max_width)

    def _repr_html_(self) -> str:
        """Return the HTML report, for a notebook to show."""
        from auditor.rendering.html import render_html

        return render_html(self, whole_page=False)


def scan(mechanism: str | Callable[..., Any], **options: Any) -> ScanReport:
    """Audit a mechanism, given as a function or a name.

    The options are the flags of `python -m auditor scan`, such as `timing="offline"`, `agents=(2, 6)`,
    `param={"price": 4}` or `instance="bids.csv"`. `utility=f` replaces quasi-linear utility with
    `f(agent, units, payment)`.

    Raises `AuditError` for bad input. An audit that ran but checked nothing has `exit_code` 2.
    """
    from auditor.engine.requests import parse_options
    from auditor.engine.scan import scan_sources
    from auditor.running.loading import Source

    report = scan_sources([Source.of(mechanism)], parse_options(options))
    return ScanReport(**vars(report))


def mechanism(
    function: Any = None, /, *, claims: Iterable[str] = (), flaws: Iterable[str] = (), **setting: Any
) -> Callable[[Function], Function]:
    """Declare a mechanism's setting (the flags, as keywords), the checks it claims, and its known flaws.

    The function stays as it is. Claims and flaws are shown beside the verdicts.
    """
    from auditor.checks import require_known

    declaration = _setting.Declaration.of(claims, flaws, setting)
    require_known(vars(declaration) | {"check": declaration.claims + declaration.flaws})
    # A bare `@mechanism` is handed the function at once.
    return declaration.attach if function is None else declaration.attach(function)
