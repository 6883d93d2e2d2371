"""Every market's whole history in one file, from either store and into either.

Start at `file`, which gives the format. `taking` writes one, and `restoring` reads it back.
"""

from service.backup.file import BackupError, Summary
from service.backup.restoring import restore
from service.backup.taking import back_up

__all__ = ["BackupError", "Summary", "back_up", "restore"]
