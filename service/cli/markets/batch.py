"""Run an operation on many markets in parallel, so that one failure does not stop the rest."""

from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor

from service.cli.errors import FAULTS, faults_in
from service.cli.markets.connection import Failed
from service.cli.terminal import counted, print_notes, progress, some_of

_THREADS = 4  # enough to hide the network, and few enough to leave the solver's queue to others


def for_each(names: Collection[str], work: Callable[[str], None], label: str) -> dict[str, str]:
    """Call `work(name)` for each market in threads, under a progress bar titled `label`.

    Returns the error message of each market that failed, by name.
    """
    errors = {}

    def attempt(name: str) -> None:
        try:
            work(name)
        except Failed as failure:
            errors[name] = failure.message
        except FAULTS as error:
            errors[name] = "; ".join(faults_in(error))

    with progress(label) as done, ThreadPoolExecutor(_THREADS) as threads:
        for number, _ in enumerate(threads.map(attempt, names), 1):
            done(number / len(names))
    return errors


def grouped(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """Group (market, remark) pairs into one line per distinct remark, as "markets: remark"."""
    names: dict[str, list[str]] = {}
    for name, remark in remarks:
        names.setdefault(remark, []).append(name)
    return [f"{some_of(each)}: {remark}" for remark, each in names.items()]


def fail_if_any(errors: Mapping[str, str], advice: str) -> None:
    if errors:
        print_notes(grouped(sorted(errors.items())), err=True)
        raise Failed(f"{counted(len(errors), 'market')} failed. {advice}")
