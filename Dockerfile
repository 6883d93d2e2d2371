# Any Debian-like image with Python 3.11 or later, as `python3`, and its venv module.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY solver solver
COPY service service
RUN python3 -m venv /opt/spotband \
    && /opt/spotband/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --no-create-home spotband && install -d -o spotband /data
COPY --from=build /opt/spotband /opt/spotband
ENV PATH=/opt/spotband/bin:/usr/local/bin:/usr/bin:/bin \
    NUMBA_CACHE_DIR=/tmp/numba \
    SPOTBAND_HOST=0.0.0.0 \
    SPOTBAND_PORT=8000 \
    SPOTBAND_DATA_DIR=/data
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=20s \
    CMD ["python3", "-c", "import http.client as h, os; p = os.environ['SPOTBAND_PORT']; c = h.HTTPConnection('127.0.0.1', int(p) if p.isdigit() else 8000); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["spotband"]
CMD ["serve"]
