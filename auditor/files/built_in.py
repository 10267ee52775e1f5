"""The markets that come with the auditor."""

from pathlib import Path

CASES_FOLDER = Path(__file__).parent / "cases"


def built_in_cases() -> list[str]:
    """Return the names of the markets that come with the auditor, which `--instance` takes in place of a path."""
    return sorted(path.stem for path in CASES_FOLDER.glob("*.json"))
