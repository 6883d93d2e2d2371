"""What the Redis client raises, and which cause each error has."""

from redis import exceptions

from service.errors import StoreCause, StoreUnavailable

FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
# By their words, since the library has no class for some, and none for an error inside a script.
_CAUSES: dict[str, StoreCause] = {
    "'maxmemory'": "out_of_memory",
    "read only replica": "read_only",
    "good replicas": "read_only",
    "MISCONF": "disk",
    "AuthenticationError": "denied",
    "NoPermissionError": "denied",
    "The user executing the script": "denied",
    "ACL failure": "denied",
    "ResponseError": "error",
}


def as_failure(error: Exception) -> StoreUnavailable:
    reply = f"{type(error).__name__}: {error}"
    return StoreUnavailable(
        next((c for w, c in _CAUSES.items() if w in reply), "unreachable"), reply
    )
