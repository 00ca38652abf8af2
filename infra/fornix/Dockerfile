# Any or all of the five services: Debian, the node program and the package, with no npm and no compiler.
#   npm pack --pack-destination infra/fornix && docker build -t fornix infra/fornix
# Add --build-arg DATALAD=1 for DataLad datasets, and --build-arg SQLITE=1 for native SQLite in place of WebAssembly.
# docs/deployment.md says how to run it.
FROM node:20.20.2-bookworm AS fornix
ARG SQLITE=0
RUN if [ "$SQLITE" = 1 ]; then \
      npm_config_build_from_source=true npm install --global --prefix /opt/fornix sqlite3@6.0.1; \
    fi
COPY fornix-*.tgz /tmp/
RUN npm install --global --prefix /opt/fornix --ignore-scripts /tmp/fornix-*.tgz

FROM debian:bookworm-slim
ARG DATALAD=0
RUN if [ "$DATALAD" = 1 ]; then \
      apt-get update \
      && apt-get install --yes --no-install-recommends ca-certificates datalad git-annex \
      && rm -rf /var/lib/apt/lists/*; \
    fi \
 && useradd --uid 65532 --home-dir /tmp --no-create-home --shell /usr/sbin/nologin fornix
COPY --from=fornix /usr/local/bin/node /usr/local/bin/node
COPY --from=fornix /opt/fornix /opt/fornix
ENV FORNIX_LISTEN=0.0.0.0:50051 FORNIX_ROOT=/data FORNIX_CACHE=/tmp/fornix-cache HOME=/tmp
WORKDIR /data
USER 65532:65532
EXPOSE 50051
ENTRYPOINT ["/usr/local/bin/node", "/opt/fornix/lib/node_modules/fornix/dist/fornix.js"]
CMD ["serve"]
