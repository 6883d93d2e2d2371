"""Turn exceptions caused by bad input into messages for the command line."""

import re
from collections.abc import Sequence

from pydantic import ValidationError

from service.cli.parsing import BadInput
from service.errors import ServiceError, invalid_input
from solver import LogOptions, SolverError

FAULTS = (BadInput, ValidationError, ServiceError, SolverError, OSError, UnicodeEncodeError)

# Matches option names in a message, and also quoted text, which is the user's and is left as it is.
_OPTION = re.compile(
    r"""(?<!\w)('[^']*'|"[^"]*")|(?<![\w-])("""
    + "|".join(name for name in LogOptions.model_fields if "_" in name)
    + r"|(?<=[Ss]et )timezone|(?<=with )where|(?<=Correct )where)\b"
)


def explain(error: Exception) -> str:
    return listed(faults_in(error))


def faults_in(error: Exception) -> list[str]:
    """Return an exception's message as a list of lines, one for each invalid field or cause."""
    if isinstance(error, ValidationError):
        error = invalid_input(error.errors())
    if isinstance(error, ServiceError) and error.details.errors:
        return [f"{each.pointer[1:] or 'input'}: {each.detail}" for each in error.details.errors]
    if isinstance(error, OSError) and error.filename:
        return [f"{error.filename}: {error.strerror}."]
    return [with_flags(str(error))]


def listed(faults: Sequence[str]) -> str:
    return faults[0] if len(faults) == 1 else "\n  ".join([f"{len(faults)} faults:", *faults])


def with_flags(message: str) -> str:
    """Rewrite the option names in a library message as flags: `date_order` as `--date-order`."""
    return _OPTION.sub(lambda found: found[1] or as_flag(found[2]), message)


def as_flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"
