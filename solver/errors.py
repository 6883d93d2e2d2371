"""Define `SolverError`. A malformed document raises pydantic's `ValidationError` instead."""


class SolverError(ValueError):
    """The error for input that the solver cannot work with.

    `message` tells the user the cause. `code`, such as `invalid_log`, is for programs to test, and
    stays the same between releases.
    """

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
