"""Warn of SPOTBAND_ variables that mean nothing, since a misspelt one can leave a server open."""

import logging
import os
import re
from difflib import get_close_matches

from service.settings import PREFIX, Settings

log = logging.getLogger(__name__)

_OF_THE_COMMAND_LINE = ("host", "port", "workers", "url", "key", "author")
# What Kubernetes sets for every Service whose name starts with spotband.
_SERVICE_LINK = re.compile(r".*_(service_(host|port\w*)=|port_\d+_(tcp|udp|sctp)|port=\w+://)")


def warn_of_unknown_variables() -> None:
    known = [*Settings.model_fields, *_OF_THE_COMMAND_LINE]
    for variable, value in sorted(os.environ.items()):
        name = variable[len(PREFIX) :].lower()
        if not variable.upper().startswith(PREFIX) or name in known:
            continue
        if not _SERVICE_LINK.match(f"_{name}={value}"):
            nearest = get_close_matches(name, known, n=1)
            hint = f" Did you mean {PREFIX}{nearest[0].upper()}?" if nearest else ""
            log.warning("%s is not a setting, and is ignored.%s", variable, hint)
