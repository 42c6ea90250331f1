# How to use this image: docs/reference/deployment.md.
FROM python:3.11-slim AS build
ENV PATH=/opt/tellurix/bin:$PATH TELLURIX_CACHE_DIR=/var/cache/tellurix
WORKDIR /source
COPY . .
RUN python -m venv /opt/tellurix \
    && /opt/tellurix/bin/pip install --no-cache-dir -c requirements.lock ".[postgresql,cluster]"
WORKDIR /opt/tellurix
# Numba knows a kernel's source by its time, of which an image keeps only whole seconds.
RUN find lib/python3.11/site-packages/tellurix_engine -name "*.py" -exec touch -d @1700000000 {} + \
    && python -c "from tellurix_engine.runs.warm_up import warm_up; warm_up(lambda: print('Compiling.'))"

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 tellurix && install -d -o tellurix /data
COPY --from=build /opt/tellurix /opt/tellurix
# Writable, since a processor of another kind compiles the kernels again.
COPY --from=build --chown=tellurix /var/cache/tellurix /var/cache/tellurix
ENV PATH=/opt/tellurix/bin:$PATH \
    TELLURIX_CACHE_DIR=/var/cache/tellurix \
    TELLURIX_DATA_DIR=/data \
    TELLURIX_ADDRESS=0.0.0.0 \
    TELLURIX_PORT=5006
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "-m", "tellurix.health"]
ENTRYPOINT ["tellurix"]
CMD ["serve"]
