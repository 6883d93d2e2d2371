from solver.fields import Result


def test_a_result_model_is_built_when_it_is_defined_and_not_on_first_use():
    class Earnings(Result):
        profit: float

    assert Earnings.__pydantic_complete__
