"""The parameter and body types of the policy routes, other than the solver's own models."""

from typing import Annotated, ClassVar

from fastapi import Body, Path
from pydantic import Field, ValidationError

from service.errors import invalid_input
from service.web.spec import EXAMPLE_PROBLEM, example
from solver import Problem
from solver.fields import Document, NonNegative, Positive, PositiveCount

PolicyId = Annotated[str, Path(description="The `id` of a policy.")]
ProblemBody = Annotated[Problem, Body(openapi_examples=example(EXAMPLE_PROBLEM))]


class AdmissionProblem(Document):
    """A cell whose secondaries all pay the same reward, so that only admission is decided."""

    synonyms: ClassVar[dict[str, str]] = Problem.synonyms | {
        "lambda2": "secondary_rate",
        "lambda_2": "secondary_rate",
        "r": "reward",
        "price": "reward",
    }

    channels: PositiveCount = Field(description="C: the channels in the cell.")
    primary_rate: NonNegative = Field(description="λ₁: primary arrivals per time unit.")
    service_rate: Positive = Field(default=1.0, description="μ: 1 / the mean call length.")
    preemption_cost: NonNegative = Field(description="K: what each eviction costs the operator.")
    secondary_rate: NonNegative = Field(description="λ₂: secondary arrivals per time unit.")
    reward: Positive = Field(description="R: what each admitted secondary pays.")

    def as_problem(self) -> Problem:
        point = {"price": self.reward, "rate": self.secondary_rate}
        fields = self.model_dump(exclude={"reward", "secondary_rate"})
        try:
            return Problem.model_validate(fields | {"demand": {"kind": "table", "points": [point]}})
        except ValidationError as error:
            raise invalid_input(error.errors()) from None
