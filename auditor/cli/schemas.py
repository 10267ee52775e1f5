"""JSON Schemas of the three kinds of file. Two are derived from the classes that are written."""

from typing import Any

from auditor.common import limits

KINDS = ("report", "instance", "baseline")
_STEP = {"type": "integer", "minimum": 1, "maximum": limits.DEADLINE}
_POSITIVE = {"type": "number", "exclusiveMinimum": 0}
# An amount may be a decimal string, for programs whose numbers would lose digits. A pattern applies only to those.
_AMOUNT = {"type": ["number", "string"], "pattern": r"^-?\d+(\.\d+)?([eE][-+]?\d+)?$"}
# People write instances, and may leave out what the classes require.
_INSTANCE = {
    "title": "Instance",
    "type": "object",
    "required": ["agents"],
    "properties": {
        "name": {"type": "string"},
        "market": {
            "type": "object",
            "properties": {
                "units": _POSITIVE,
                "deadline": _STEP,
                "min_bid": _AMOUNT,
                "max_bid": {**_AMOUNT, "exclusiveMinimum": 0},
                "budget": {**_AMOUNT, "type": ["number", "string", "null"], "minimum": 0},
                "extra": {"type": "object"},
            },
        },
        "agents": {
            "type": "array",
            "minItems": 1,
            "maxItems": limits.AGENTS,
            "items": {
                "type": "object",
                "anyOf": [{"required": ["cost"]}, {"required": ["value"]}, {"required": ["preference"]}],
                "properties": {
                    "id": {"type": ["string", "number"]},
                    "arrival": _STEP,
                    "departure": _STEP,
                    "capacity": _POSITIVE,
                    "cost": _AMOUNT,
                    "value": _AMOUNT,
                    "preference": {"type": ["array", "number", "string"], "items": {"type": "number"}},
                    "side": {"enum": ["sell", "buy"]},
                    "extra": {"type": "object"},
                },
            },
        },
    },
}


def schema_of(kind: str) -> dict[str, Any]:
    """Return the JSON Schema of one of the `KINDS` of file."""
    from pydantic import TypeAdapter

    from auditor.gating.baseline import Baseline
    from auditor.printable import ScanReport

    if kind == "instance":
        body = _INSTANCE
    elif kind == "report":
        body = TypeAdapter(ScanReport).json_schema()
    else:
        body = TypeAdapter(Baseline).json_schema()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **body}
