"""`Prefer: wait=N` (RFC 7240). While it waits, a request holds neither a thread nor a database connection."""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request
from fastapi.concurrency import run_in_threadpool

LONGEST_WAIT = 300.0
T = TypeVar("T")


class Patience:
    def __init__(self, seconds: float | None, gone: Callable[[], Awaitable[bool]]) -> None:
        self.seconds = seconds
        self.gone = gone

    async def until(self, look: Callable[[], T], ready: Callable[[T], bool], default: float = 0) -> T:
        """Look until what is seen is ready or the time is up, and return what was last seen."""
        began = time.monotonic()
        limit = default if self.seconds is None else self.seconds
        while True:
            seen = await run_in_threadpool(look)
            waited = time.monotonic() - began
            if ready(seen) or waited >= limit or await self.gone():
                return seen
            await asyncio.sleep(min(0.002 + waited / 10, 0.2, limit - waited))


async def patience(
    request: Request,
    prefer: Annotated[list[str], Header(description="`wait=N` holds the reply for up to N seconds, at most 300.")] = [],  # noqa: B006
) -> Patience:
    async def gone() -> bool:
        """A server that is stopping answers with what there is, as it would at the end of the wait."""
        return getattr(request.app.state, "stopping", False) or await request.is_disconnected()

    wait = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', ",".join(prefer), re.IGNORECASE)
    return Patience(min(float(wait[1]), LONGEST_WAIT) if wait else None, gone)


Waiting = Annotated[Patience, Depends(patience)]
