"""What a backup or a restore reports."""

from pydantic import Field

from solver.fields import Result


class BackupError(Exception):
    """Its text is the whole message for the user."""


class Summary(Result):
    """What a backup holds."""

    markets: int = Field(default=0, description="Markets that exist.")
    deleted: int = Field(default=0, description="Deleted markets, whose history is kept.")
    revisions: int = Field(default=0, description="Revisions of both kinds.")
    problems: int = Field(default=0, description="The different problems of those revisions.")
    faults: list[str] = Field(default=[], description="What was damaged in the store, so left out.")
