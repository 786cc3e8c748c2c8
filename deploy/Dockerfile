# One image for every role. From the repository's root: docker build -f deploy/Dockerfile -t idgate .
FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json LICENSE ./
COPY bin bin
COPY libs libs
COPY apps apps
# COPY keeps a checkout's modes, and under a strict umask those would shut out the image's user.
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
    && chmod -R a+rX package.json LICENSE bin

FROM node:24-bookworm-slim
LABEL org.opencontainers.image.title="idgate" org.opencontainers.image.licenses="Apache-2.0"
# The code belongs to root, so the process cannot change it.
COPY --from=build /build/package.json /build/LICENSE /opt/idgate/
COPY --from=build /build/node_modules /opt/idgate/node_modules
COPY --from=build /build/bin /opt/idgate/bin
COPY --from=build /build/dist /opt/idgate/dist
# A new volume takes its owner from the folder that it covers: data, secrets, and an agent's files.
RUN ln -s /opt/idgate/bin/idgate.js /usr/local/bin/idgate \
    && install -d -o 1000 -g 1000 -m 0700 /var/lib/idgate /etc/idgate /srv/idgate
ENV NODE_ENV=production IDGATE_DATA_DIR=/var/lib/idgate/data IDGATE_HTTP_HOST=0.0.0.0
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080 8081
ENTRYPOINT ["idgate"]
CMD ["serve"]
