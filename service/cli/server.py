"""`spotband serve` and `spotband openapi`. They import the web stack only when they run."""

import json
import os

import click

from service.cli.loading import load
from service.cli.parsing import examples


class _PortOption(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """Read SPOTBAND_PORT, ignoring a value that starts with tcp://.

        Kubernetes sets such a value by itself when a Service is named spotband.
        """
        value = super().resolve_envvar_value(ctx)
        return None if value and value.startswith("tcp://") else value


@click.command(epilog=examples("serve", "serve --host 0.0.0.0 --workers 4"))
@click.option(
    "--host",
    default="127.0.0.1",
    envvar="SPOTBAND_HOST",
    show_envvar=True,
    help="The address to listen on. Any but loopback needs SPOTBAND_API_KEYS.",
)
@click.option(
    "--port",
    cls=_PortOption,
    type=click.IntRange(0, 65535),
    default=8000,
    envvar="SPOTBAND_PORT",
    show_envvar=True,
    help="The port to listen on.",
)
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    default=1,
    envvar="SPOTBAND_WORKERS",
    show_envvar=True,
    help="How many processes answer requests.",
)
def serve(host: str, port: int, workers: int) -> None:
    """Run the HTTP service and its console.

    Its other settings are SPOTBAND_* environment variables.
    """
    # A solve gains nothing from more threads, and quotes would lose their cores to them. OpenBLAS
    # reads this when numpy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    load("service.cli.serving").serve(host, port, workers)


@click.command(epilog=examples("openapi > openapi.json"))
def openapi() -> None:
    """Print the OpenAPI spec."""
    from service.app import create_app
    from service.settings import Settings

    click.echo(json.dumps(create_app(Settings.model_construct()).openapi(), indent=2))
