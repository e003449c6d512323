# From the top of the checkout: docker build -f deploy/Dockerfile -t monp-gateway:0.1.0 .
FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY .npmrc package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && rm -r dist/services/console && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends libvo-amrwbenc0 && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY --from=build /build/proto proto
COPY --from=build /build/package.json /build/LICENSE /build/deploy/healthcheck.mjs ./
RUN ln -s /app/dist/services/cli/main.js /usr/local/bin/monp-gateway
# A new volume takes its owner from the folder that it is mounted on.
RUN install -d -o 1000 -g 1000 /site /site/ca /site/dispatcher /site/relays
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
ENV NODE_ENV=production MONP_HEALTH_URL=https://127.0.0.1:8080/readyz
EXPOSE 8080 8081 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "/app/healthcheck.mjs"]
ENTRYPOINT ["monp-gateway"]
CMD ["dispatcher", "--config", "/site/dispatcher/dispatcher.yaml"]
