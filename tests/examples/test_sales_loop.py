import re
import sys

import pytest

from tests.support.cases import ROOT
from tests.support.commands import run
from tests.support.servers import Service, environment


@pytest.mark.slow
def test_the_loop_goes_from_a_wrong_guess_to_a_kept_promise(running, tmp_path):
    url, env = running(Service(tmp_path, api_keys="key")).url, environment(key="key")
    output = run(sys.executable, ROOT / "examples/sales_loop.py", url, env=env)
    (_, first, guessed), _, (promised, last, learned) = re.findall(
        r"promised (\S+), earned (\S+): (.*)", output
    )
    assert (guessed.split()[:2], learned) == (["short", "acceptance"], "on_track")
    assert float(last) > 5 * float(first)
    assert float(last) == pytest.approx(float(promised), rel=0.1)
