"""The yardstick for quotes: FastAPI doing nothing, on the same uvicorn and options.

It keeps uvicorn's own protocol, where `serve` gathers the writes of a response.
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
