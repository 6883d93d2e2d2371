"""Write a fit into a problem file, or decide to leave the file as it is."""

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
    """Write the problem `fields` with its new `fit` to `path`, unless the fit advises against it.

    Returns one of three statuses. `force` overrides the last two.

    - "fitted": the file was written.
    - "kept": not written, since the new prices do not improve on the file's earlier fit.
    - "held": not written, since the log is so unlike the previous one that a person should check.

    `found` is what the file held when the fit began. Raises BadInput if someone has edited it
    since.
    """
    if fit.advice == "hold" and not force:
        return "held"
    if fit.advice == "keep" and not force and fit_to_beat(found, fields):
        return "kept"
    if files.fields_before_writing(path) != found:
        raise BadInput(f"{path} was edited during the fit, and is left as it is.")
    files.write_fields(path, with_fit(fields, fit))
    return "fitted"


def fit_to_beat(found: Fields, fields: Fields) -> Problem | None:
    """Return the earlier fit that a new one would overwrite, as a Problem to compare it with.

    `found` holds the output file's fields, and `fields` those of the problem being fitted. Returns
    None if the output file has no valid fit, or has a different number of channels.
    """
    return fitted_problem(found) if found.get("channels") == fields["channels"] else None


def with_fit(fields: Fields, fit: Fit) -> Fields:
    """Return the user's `fields` with the fit and the values learned from the logs merged in.

    The other fields keep their order and the form in which the user wrote them.
    """
    new = fit.policy.problem.model_dump(mode="json")
    if "daily" in new:
        del new["daily"]["primary"]  # a fit leaves these hourly factors all 1
    written = {
        name: value for name, value in fields.items() if name in new or name not in _FROM_THE_LOG
    }
    if fit.learned:
        written["demand"] = new["demand"]
        # A problem drops a rate that equals service_rate. A file keeps it for the next fit.
        if "secondary_service_rate" in fields | new:
            written["secondary_service_rate"] = fit.learned.secondary_service_rate
    written |= {name: new[name] for name in _FROM_THE_LOG if name in new}
    # If the merged fields do not validate, take all the fields of the fit's own problem.
    return written if fitted_problem(written) else written | new


def fitted_problem(fields: Fields) -> Problem | None:
    """Return `fields` as a Problem if they hold a valid fit, and otherwise None.

    Editing a problem's other fields after the fit can make the fit invalid.
    """
    try:
        return Problem.model_validate(fields) if fields.get("fitted") else None
    except ValidationError:
        return None
