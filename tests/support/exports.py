"""Small made-up logs in the layouts of real exports, and helpers to write and read logs."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from solver import LogOptions, SolverError, read_log

FOLDER = Path(__file__).with_name("logs")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def unix(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


NINE = unix("2025-05-14 09:00")


def at(seconds, form="%Y-%m-%d %H:%M:%S"):
    """Return the time `seconds` after 09:00 UTC on 14 May 2025, as text in the format `form`."""
    return datetime.fromtimestamp(NINE + seconds, UTC).strftime(form)


def table(header, *rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).lstrip("\n") + "\n"


def read(text, **options):
    return read_log(text.encode() if isinstance(text, str) else text, LogOptions(**options))


def calls(log):
    """Return a log's calls as (start, length) in seconds, with starts counted from `NINE`."""
    return list(zip((log.starts - NINE).tolist(), log.durations.tolist(), strict=True))


def refusal(text, **options):
    with pytest.raises(SolverError) as error:
        read(text, **options)
    return f"{error.value.code}: {error.value.message}"


def warns(result, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in result.warnings)
