# docker build -t snaking .
# docker run -p 127.0.0.1:5006:5006 -v snaking-runs:/runs snaking
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /source/
COPY api /source/api
COPY app /source/app
COPY engine /source/engine
COPY store /source/store

# --build-arg EXTRAS="[gpu]" adds CuPy and the CUDA libraries; run that image with --gpus all.
ARG EXTRAS=""
RUN pip install --no-cache-dir "/source${EXTRAS}" \
    && useradd --create-home --uid 1000 snaking \
    && install -d -o snaking /runs

USER snaking
WORKDIR /runs
VOLUME /runs
EXPOSE 5006
ENTRYPOINT ["snaking"]
CMD ["serve", "--address", "0.0.0.0", "--runs", "/runs", "--no-browser"]
