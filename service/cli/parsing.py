"""Flags made from the library's own models, and one way of reporting bad input."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, get_args, get_origin

import click
from pydantic import BaseModel, ValidationError

from service.errors import ServiceError, invalid_input
from solver import SolverError

Command = TypeVar("Command", bound=Callable[..., Any])


class BadInput(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ValidationError as error:
            raise BadInput(str(invalid_input(error.errors()))) from None
        except BrokenPipeError:
            raise  # click ends quietly when the reader, such as `head`, has had enough
        except (ServiceError, SolverError, OSError) as error:
            raise BadInput(str(error)) from None


def flags_of(model: type[BaseModel]) -> Callable[[Command], Command]:
    """A flag for each field. The model validates them, with the same messages as over HTTP."""

    def decorate(command: Command) -> Command:
        for name, field in reversed(model.model_fields.items()):
            parts = (field.annotation, *get_args(field.annotation))
            choices = [c for part in parts if get_origin(part) is Literal for c in get_args(part)]
            click.option(
                f"--{name.replace('_', '-')}",
                type=click.Choice(choices) if choices else str,
                metavar=None if choices else name.split("_")[-1].upper(),
                required=field.is_required(),
                help=field.description,
            )(command)
        return command

    return decorate


def given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def format_flag(*others: str) -> Callable[[Command], Command]:
    formats = click.Choice(["table", "json", *others])
    return click.option("--format", "style", type=formats, default="table", show_default=True)
