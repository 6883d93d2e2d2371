"""Every market's whole history in one file, from either store and into either."""

from service.backup.file import BackupError, Summary
from service.backup.restoring import restore
from service.backup.taking import back_up

__all__ = ["BackupError", "Summary", "back_up", "restore"]
