# docker build -t snaking .
# docker run -p 127.0.0.1:5006:5006 -v snaking-runs:/runs snaking
#
# --build-arg EXTRAS=gpu makes the CUDA variant; run it with --gpus all. CuPy's wheels bring the
# CUDA libraries, so the base is the same. EXTRAS=cluster adds Dask, and gpu,cluster both.
FROM python:3.12-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY api /source/api
COPY app /source/app
COPY engine /source/engine
COPY store /source/store
ARG EXTRAS=""
# Source maps and the libraries' own tests are never used.
# hadolint ignore=DL3013
RUN python -m venv /opt/snaking \
    && /opt/snaking/bin/pip install --no-cache-dir "/source${EXTRAS:+[$EXTRAS]}" \
    && find /opt/snaking -name "*.js.map" -delete \
    && rm -r /opt/snaking/lib/*/site-packages/pandas/tests /opt/snaking/lib/*/site-packages/scipy/*/tests

FROM python:3.12-slim
COPY --from=build /opt/snaking /opt/snaking
RUN useradd --no-log-init --uid 1000 snaking && install -d -o snaking /runs
# Caches go to a home that any --user can write. NVIDIA's runtime reads the last variable.
ENV PATH=/opt/snaking/bin:$PATH HOME=/tmp NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 1000
WORKDIR /runs
VOLUME /runs
EXPOSE 5006
HEALTHCHECK --timeout=20s --start-period=60s \
    CMD ["python", "-I", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 5006); c.request('GET', '/health'); assert c.getresponse().status == 200"]
ENTRYPOINT ["snaking"]
CMD ["serve", "--address", "0.0.0.0", "--runs", "/runs", "--no-browser"]
