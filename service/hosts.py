"""Keeping other sites' pages away from a server that has no keys.

A page in the user's browser can post to loopback, which its Origin gives away. It can also point its own name at
loopback (DNS rebinding), which the Host gives away.
"""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from engine.spec.problems import quote
from service.backend import Backend
from service.problems import problem


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower().removesuffix(".") == "localhost"


def host_in(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        return "" if "@" in parts.netloc else parts.hostname or ""
    return ""


class OwnSiteOnly:
    def __init__(self, app: ASGIApp, backend: Backend) -> None:
        self.app = app
        self.backend = backend
        self.allowed = {
            host_in(f"//{name}") or name for name in backend.settings.allowed_hosts.replace(",", " ").split()
        }
        self.any_host = backend.settings.allow_open and not self.allowed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        foreign = self.foreign(Headers(scope=scope)) if scope["type"] == "http" else None
        if foreign is not None and await run_in_threadpool(self.backend.is_open):
            advice = "Make a key with `lindley keys create`, or list the name in LINDLEY_ALLOWED_HOSTS."
            await problem(403, f"This server has no keys, so it refuses the {foreign}. {advice}")(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    def foreign(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", ""), headers.get("origin")
        name = host_in(f"//{host}")
        if not (self.any_host or is_loopback(name) or name in self.allowed):
            return f"Host {quote(host)}"
        if origin is None or origin.partition("://")[2].lower() == host.lower() or host_in(origin) in self.allowed:
            return None
        return f"Origin {quote(origin)}"
