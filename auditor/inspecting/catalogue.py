"""The built-in mechanisms and markets, as `list` shows them."""

from dataclasses import dataclass

from auditor.files import built_in_cases
from auditor.model.setting import Setting, declaration_of, resolve_setting
from auditor.running.loading import mechanisms


@dataclass(frozen=True)
class Listing:
    """One built-in mechanism, and what it declares."""

    name: str
    summary: str
    setting: Setting
    claims: tuple[str, ...]
    flaws: tuple[str, ...]


@dataclass(frozen=True)
class Catalogue:
    """Everything that can be named without a file."""

    mechanisms: list[Listing]
    instances: list[str]


def catalogue() -> Catalogue:
    """Return the built-in mechanisms with their settings, and the names of the built-in markets."""
    listings = []
    for name, function in mechanisms.BUILT_INS.items():
        declared = declaration_of(function)
        setting = resolve_setting(declared.setting, {})
        listings.append(Listing(name, function.__doc__ or "", setting, declared.claims, declared.flaws))
    return Catalogue(listings, built_in_cases())
