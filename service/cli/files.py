"""Reading and writing the user's files."""

import json
import shutil
from pathlib import Path
from typing import Any, BinaryIO

from service.cli.parsing import BadInput
from service.documents import MAX_CSV_BYTES, MAX_JSON_BYTES, parse_json, too_large
from solver import Problem, TrafficEstimate


def _read(file: BinaryIO, limit: int, kind: str) -> bytes:
    data = file.read(limit + 1)
    if len(data) > limit:
        raise too_large(limit, kind)
    return data


def read_csv(file: BinaryIO) -> bytes:
    return _read(file, MAX_CSV_BYTES, "CSV")


def read_fields(file: BinaryIO) -> dict[str, Any]:
    fields = parse_json(_read(file, MAX_JSON_BYTES, "JSON"))
    if not isinstance(fields, dict):
        raise BadInput("A problem file holds one JSON object.")
    return fields


def read_problem(file: BinaryIO) -> Problem:
    return Problem.model_validate(read_fields(file))


def with_estimate(fields: dict[str, Any], estimate: TrafficEstimate, daily: bool) -> dict[str, Any]:
    """A problem's fields with the estimated rates in them. All else stays as it is."""
    updated = fields | {
        "time_unit": estimate.time_unit,
        "primary_rate": estimate.arrival_rate,
        "service_rate": estimate.service_rate,
    }
    if daily:
        cycle = fields["daily"] if isinstance(fields.get("daily"), dict) else {}
        timezone = estimate.timezone or cycle.get("timezone")
        if not estimate.daily_factors:
            raise BadInput("--daily needs a log that covers a whole day.")
        if not timezone:
            detail = "--daily needs the cell's time zone. Set --timezone, such as Europe/Rome."
            raise BadInput(detail)
        updated["daily"] = cycle | {"timezone": timezone, "primary": estimate.daily_factors}
    if {"channels", "preemption_cost", "demand"} <= updated.keys():
        Problem.model_validate(updated)
    return updated


def write_fields(path: Path, fields: dict[str, Any]) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_text(json.dumps(fields, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    except (OSError, ValueError) as error:
        raise BadInput(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from None
    if path.exists():
        shutil.copymode(path, draft)
    draft.replace(path)
