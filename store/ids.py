"""Ids, and the secrets of keys and links."""

import hashlib
import secrets
import time

ID = "[0-9a-f]{32}"


class NotFoundError(LookupError):
    """Nothing that the caller may see has this id."""

    noun = "thing"


def new_id() -> str:
    """It sorts by time of creation, and cannot be guessed."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def first_id_at(seconds: float) -> str:
    """Ids made before this time sort before it."""
    return f"{max(int(seconds * 1e6), 0):014x}"


def new_secret(prefix: str) -> str:
    return prefix + secrets.token_hex(24)


def digest_of(secret: str) -> str:
    """A secret has 192 random bits, so a plain hash is enough: there is no dictionary to try."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
