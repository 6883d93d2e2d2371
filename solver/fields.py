"""Field types, constants and the base models for input (`Document`) and output (`Result`)."""

from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import Annotated, Any, ClassVar, Literal, NoReturn
from unicodedata import normalize
from zoneinfo import available_timezones

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError
from pydantic_core.core_schema import no_info_before_validator_function

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

TimeUnit = Literal["second", "minute", "hour"]
SECONDS: dict[TimeUnit, int] = {"second": 1, "minute": 60, "hour": 3600}
HOUR_SECONDS, DAY_SECONDS = 3600, 86_400
HOURS = 24  # in a day

# Products and ratios of a few such numbers stay far inside the range of a float.
SMALLEST, LARGEST = 1e-15, 1e15

_MAX_UNKNOWN_FIELDS_NAMED = 20


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number, not true or false")
    return value


def _in_range(value: float) -> float:
    if value > LARGEST:
        raise PydanticCustomError("limit_exceeded", f"The limit for any number is {LARGEST:g}")
    if 0 < value < SMALLEST:
        raise PydanticCustomError(
            "limit_exceeded", f"The limit for a number above 0 is at least {SMALLEST:g}"
        )
    return value + 0.0  # turns -0.0, which would hash differently, into 0.0


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_timezones = cache(available_timezones)


def _known_timezone(name: str) -> str:
    if name == "localtime" or name not in _timezones():
        raise ValueError(f"{name!r} is not an IANA time zone, such as 'Europe/Rome' or 'UTC'")
    return name


_NUMBER = BeforeValidator(_no_boolean)
_IN_RANGE = AfterValidator(_in_range)
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMBER, _IN_RANGE]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMBER, _IN_RANGE]
Probability = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), _NUMBER, _IN_RANGE]
Count = Annotated[int, Field(ge=0, le=2**53), _NUMBER]
PositiveCount = Annotated[int, Field(ge=1, le=2**53), _NUMBER]
AnyCaseTimeUnit = Annotated[TimeUnit, BeforeValidator(_lower_case)]
Timezone = Annotated[str, Field(max_length=64), AfterValidator(_known_timezone)]


def sized(least: int, most: int, what: str) -> GetPydanticSchema:
    """An annotation that bounds a list's length, and calls its items `what` in the error.

    The length is checked before the items, and only the first bad item is reported.
    """

    def check(items: Any) -> Any:
        if isinstance(items, list | tuple) and not least <= len(items) <= most:
            if len(items) < least:
                raise ValueError(f"Give at least {least} of the {what}")
            message = f"The limit is {most:,} {what}, and this has {len(items):,}"
            raise PydanticCustomError("limit_exceeded", message)
        return items

    return GetPydanticSchema(
        lambda source, handler: no_info_before_validator_function(
            check, {**handler(source), "fail_fast": True}
        ),
        lambda schema, handler: handler(schema) | {"minItems": least, "maxItems": most},
    )


def optional(description: str) -> Any:
    """A field that defaults to None, and is left out of the output while it is None."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None)


def refuse(code: str, message: str, *fields: str) -> NoReturn:
    """Raise a pydantic `ValidationError` with this `code` and `message` at each of `fields`."""
    _fail([(field, code, message) for field in fields])


def _fail(errors: list[tuple[str, str, str]]) -> NoReturn:
    raise ValidationError.from_exception_data(
        "input",
        [
            InitErrorDetails(type=PydanticCustomError(code, message), loc=(field,), input=None)
            for field, code, message in errors
        ],
    )


class Document(BaseModel):
    """The base of the models that users send as input. They are immutable.

    An unknown field is an error, whose message suggests the nearest known field.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    synonyms: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_fields(cls, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - cls.__pydantic_fields__.keys()):
            names = islice(
                (str(key)[:80] for key in data if key in unknown), _MAX_UNKNOWN_FIELDS_NAMED
            )
            _fail([(name, "unknown_field", cls._hint(name)) for name in names])
        return data

    @classmethod
    def _hint(cls, name: str) -> str:
        known = list(cls.model_fields)
        plain = normalize("NFKC", name).lower()
        meant = cls.synonyms.get(plain, plain)
        if nearest := get_close_matches(meant, known, n=1):
            return f"Unknown field {name!r}. Did you mean {nearest[0]!r}?"
        return f"Unknown field {name!r}. The fields are {', '.join(known)}"

    def _normalise(self, field: str, value: object) -> None:
        """Set `field` to `value`, its canonical form, on this frozen model. For validators only."""
        self.__dict__[field] = value


class Result(BaseModel):
    """The base of the models that the solver and the service return. They are immutable."""

    # To write the spec, FastAPI makes a validator for every field and uses none. Deferring spares
    # those, and so shortens start-up.
    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # The model itself must not wait: a late build is not safe in threads, or after unpickling.
        cls.model_rebuild(raise_errors=False)
