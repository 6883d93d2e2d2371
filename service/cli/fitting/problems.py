"""A fit in a problem file: which fields it writes, and when it leaves the file alone."""

from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from service.cli import files
from service.cli.parsing import BadInput
from solver import Fit, Problem

Fields = dict[str, Any]
Status = Literal["fitted", "kept", "held", "failed"]

NO_ZONE = "A fit needs the cell's time zone. Set --timezone, such as Europe/Rome."
_FROM_THE_LOG = ("primary_rate", "service_rate", "daily", "fitted")


def save(fit: Fit, fields: Fields, path: Path, found: Fields, *, force: bool) -> Status:
    """Write `fields` with their fit, as far as it advises. `found` is what `path` held before."""
    if fit.advice == "hold" and not force:
        return "held"
    if fit.advice == "keep" and not force and fit_to_beat(found, fields):
        return "kept"
    if fields_before_writing(path) != found:
        raise BadInput(f"{path} was edited during the fit, and is left as it is.")
    files.write_fields(path, with_fit(fields, fit))
    return "fitted"


def fields_before_writing(path: Path) -> Fields:
    """The fields in a file that a fit is to be written into, which may be missing or empty."""
    return files.fields_at(path) if path.exists() and path.stat().st_size else {}


def fit_to_beat(found: Fields, fields: Fields) -> Problem | None:
    """The fit in a file that is to be overwritten, if its prices can be tried on this cell."""
    return fitted_problem(found) if found.get("channels") == fields["channels"] else None


def with_fit(fields: Fields, fit: Fit) -> Fields:
    """The user's fields, in their order and spelling, but for those that the logs replace."""
    new = fit.policy.problem.model_dump(mode="json")
    if "daily" in new:
        del new["daily"]["primary"]  # all ones
    written = {
        name: value for name, value in fields.items() if name in new or name not in _FROM_THE_LOG
    }
    if fit.learned:
        written["demand"] = new["demand"]
        # A problem drops a rate that equals service_rate. A file keeps it for the next fit.
        if "secondary_service_rate" in fields | new:
            written["secondary_service_rate"] = fit.learned.secondary_service_rate
    written |= {name: new[name] for name in _FROM_THE_LOG if name in new}
    # Should the fit have changed anything else, only its own spelling is sure to load.
    return written if fitted_problem(written) else written | new


def fitted_problem(fields: Fields) -> Problem | None:
    """The problem, if it has a fit that no change to the fields beside it has made void."""
    try:
        return Problem.model_validate(fields) if fields.get("fitted") else None
    except ValidationError:
        return None
