"""What a fit stores in its problem, and the checks that keep a damaged one from being quoted."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from solver import Problem
from solver.problem import canonical_fields
from solver.problem.stored_fit import Fitted, written
from tests.support.cases import EXAMPLE, ROOT
from tests.support.fitted import labelled_fit

CELL = EXAMPLE | {"channels": 2}
FIT = labelled_fit(CELL, "UTC", "flat")["fitted"]


def with_new_checksums(**changes):
    fitted = Fitted(**FIT | changes).with_checksums(canonical_fields(Problem(**CELL)))
    return Problem(**CELL, fitted=fitted.model_dump())


def test_a_fit_stored_by_an_earlier_release_is_written_back_as_it_was():
    answers = json.loads((ROOT / "tests/support/released/0.2.0/answers.json").read_text())
    stored = {name: each["problem"] for name, each in answers["policies"].items()}
    fits = {name: fields for name, fields in stored.items() if "fitted" in fields}
    assert fits
    for name, fields in fits.items():
        problem = Problem(**fields)
        assert (problem.id, problem.model_dump(mode="json")) == (name, fields)


@pytest.mark.parametrize(
    "change",
    [
        {"timezone": "Asia/Tokyo"},
        {"last_day": "2026-03-02"},
        {"metrics": FIT["metrics"] | {"profit_rate": 1}},
        {"warnings": ["A new one."]},
        {"opportunity_costs": ["1 2"]},
        {"preemption_risks": ["0 0"]},
        {"occupancy_distribution": "1 0 0"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_well_formed_edit_to_any_part_of_a_fit_is_refused(change):
    assert with_new_checksums(**change).fitted
    with pytest.raises(ValidationError, match="edited or damaged"):
        Problem(**CELL, fitted=FIT | change)


@pytest.mark.parametrize(
    "change",
    [
        {"calendar": "daily"},
        {"opportunity_costs": ["1 2 3"]},
        {"opportunity_costs": ["1 nan"]},
        {"opportunity_costs": ["1 two"]},
        {"preemption_risks": ["0 0", "0 0"]},
        {"preemption_risks": ["0 inf"]},
        {"occupancy_distribution": "1 0"},
    ],
    ids=str,
)
def test_a_malformed_table_is_refused_even_with_the_right_checksums(change):
    with pytest.raises(ValidationError, match="edited or damaged"):
        with_new_checksums(**change)


def test_a_field_taken_away_from_beside_a_fit_is_named():
    fields = labelled_fit(CELL | {"max_preemption_probability": 0.1}, "UTC", "flat")
    del fields["max_preemption_probability"]
    with pytest.raises(ValidationError, match="max_preemption_probability changed"):
        Problem(**fields)


def test_a_stored_fit_is_known_to_come_from_sales_by_the_words_of_a_warning():
    assert with_new_checksums(warnings=["Demand was learned from sales."]).fitted.from_sales
    assert not with_new_checksums(warnings=["The log is short."]).fitted.from_sales


def test_tables_are_stored_with_four_digits_and_no_negative_zero():
    table = np.array([[12.3456, 0.012345], [-0.00001, -1.5]])
    assert written(table, decimals=3) == ("12.35 0.012", "0 -1.5")
