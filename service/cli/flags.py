"""Generate command-line flags from a pydantic model, and validate their values with that model."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar, get_args, get_origin

import click
from pydantic import BaseModel, ValidationError

from service.cli.errors import as_flag, listed
from service.cli.parsing import BadInput, Command
from service.errors import invalid_input

Model = TypeVar("Model", bound=BaseModel)


def flags_of(model: type[BaseModel]) -> Callable[[Command], Command]:
    """Return a decorator that gives a click command one flag for each field of `model`.

    The flag of a list field may be repeated.
    """

    def decorate(command: Command) -> Command:
        for name, field in reversed(model.model_fields.items()):
            parts = list(_parts(field.annotation))
            choices = [c for part in parts if get_origin(part) is Literal for c in get_args(part)]
            shown = not field.is_required() and field.default not in (None, (), [])
            click.option(
                as_flag(name),
                type=click.Choice(choices, case_sensitive=False) if choices else str,
                metavar=None if choices else _metavar(name),
                multiple=any(get_origin(part) in (list, tuple) for part in parts),
                required=field.is_required(),
                help=f"{field.description}  [default: {field.default}]"
                if shown
                else field.description,
            )(command)
        return command

    return decorate


def read_flags(model: type[Model], flags: dict[str, Any]) -> Model:
    try:
        return model.model_validate({k: v for k, v in flags.items() if v not in (None, ())})
    except ValidationError as error:
        faults = invalid_input(error.errors()).details.errors or []
        lines = [f"{as_flag(each.pointer.split('/')[1])}: {each.detail}" for each in faults]
        raise BadInput(listed(lines)) from None


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _metavar(name: str) -> str:
    return "COLUMN=VALUE" if name == "where" else name.split("_")[-1].upper()
