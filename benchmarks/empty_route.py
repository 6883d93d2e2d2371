"""The baseline for quote speed: a FastAPI route that does nothing, with our uvicorn options.

It uses uvicorn's own HTTP protocol class, whereas `spotband serve` uses one that sends each
response in a single write.
"""

import sys

import uvicorn
from fastapi import FastAPI, Response

from service.cli.serving import UVICORN_OPTIONS

app = FastAPI(openapi_url=None, telemetry={"tracing": False, "metrics": False, "logs": False})


@app.get("/healthz")
async def empty() -> Response:
    return Response()


if __name__ == "__main__":
    uvicorn.run(app, port=int(sys.argv[1]), **UVICORN_OPTIONS)
