"""Cells as their operator keeps them: a folder of problem files, and one export of all calls."""

import json

from tests.support.cases import linear
from tests.support.traffic import csv_of, draw_calls, office

# Economics only, with nothing about the primaries.
CELL = {"channels": 7, "preemption_cost": 10, "demand": linear(4, 4), "price_step": 0.5}


def export(weeks=4, seed=1, **delays):
    """Return one CSV log of several cells' calls, with a `cell` column.

    Each keyword of `delays` names a cell. It is overloaded in office hours, shifted later by that
    keyword's number of hours.
    """
    lines = ["start,duration,cell"]
    for number, (name, delay) in enumerate(delays.items()):
        calls = draw_calls(10, weeks, [seed, number], shape=lambda t, by=delay: office(t - by))
        lines += [f"{row},{name}" for row in csv_of(*calls).decode().splitlines()[1:]]
    return "\n".join(lines) + "\n"


def write(folder, **problems):
    folder.mkdir(exist_ok=True)
    for name, problem in problems.items():
        (folder / f"{name}.json").write_text(json.dumps(problem))
    return folder


def split(export, folder, ending=".csv"):
    """Write a log for each cell into `folder`, from CSV text whose last column names the cell."""
    header, *lines = (line.rpartition(",") for line in export.splitlines())
    folder.mkdir(exist_ok=True)
    for name in {cell for *_, cell in lines}:
        rows = [header[0], *(row for row, _, cell in lines if cell == name)]
        (folder / f"{name}{ending}").write_text("\n".join(rows))
    return folder


def texts(folder):
    return {path.stem: path.read_text() for path in folder.iterdir()}
