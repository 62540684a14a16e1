"""The job document in a request's body. It is JSON or YAML by its content, whatever the content type says."""

import hashlib
import json
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from engine.compile.program import Program, compile_job
from engine.spec.document import read_document
from engine.spec.job import parse_job
from service.backend import CurrentBackend


@dataclass(frozen=True)
class Posted:
    document: Any
    program: Program

    def digest(self) -> str:
        """The same for the same document, however it was spelt or ordered."""
        return hashlib.sha256(json.dumps(self.document, sort_keys=True).encode()).hexdigest()


async def limited_body(request: Request, backend: CurrentBackend) -> bytes:
    limit = backend.settings.max_body_bytes
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise HTTPException(413, f"The body is over the limit of {limit:,} bytes (LINDLEY_MAX_BODY_BYTES).")
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "Send the document as the body itself, not as a form: curl --data-binary @FILE.")
    return bytes(body)


def posted_job(body: Annotated[bytes, Depends(limited_body)]) -> Posted:
    document = read_document(body)
    return Posted(document, compile_job(parse_job(document)))


PostedJob = Annotated[Posted, Depends(posted_job)]
