"""What the library raises, apart from pydantic's `ValidationError` for a malformed document."""


class SolverError(ValueError):
    """Input that cannot be worked with. The message names the cause and `code` is stable."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def did_not_converge(what: str) -> SolverError:
    """The error to raise when the computation named by `what` fails to reach an answer."""
    return SolverError(
        "did_not_converge",
        f"{what} did not converge. The rates, prices and costs are probably too many orders of "
        "magnitude apart: check that they share one time unit and one currency.",
    )
