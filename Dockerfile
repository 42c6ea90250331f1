FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/tellurix \
    && /opt/tellurix/bin/pip install --no-cache-dir -c requirements.lock .

FROM python:3.11-slim
COPY --from=build /opt/tellurix /opt/tellurix
RUN useradd --create-home tellurix && install -d -o tellurix /data
USER tellurix
ENV PATH=/opt/tellurix/bin:$PATH TELLURIX_DATA_DIR=/data TELLURIX_CACHE_DIR=/data/cache
WORKDIR /data
VOLUME /data
# The server listens on loopback only, so run the container with --network host.
ENTRYPOINT ["tellurix"]
CMD ["serve"]
