"""Back up every market's history to one file, and restore it, with either SQLite or Redis.

Start at `file`, which defines the format. `taking` writes a backup, and `restoring` loads one.
"""

from service.backup.file import BackupError, Summary
from service.backup.restoring import restore
from service.backup.taking import back_up

__all__ = ["BackupError", "Summary", "back_up", "restore"]
