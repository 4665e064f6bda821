# Both images need Node 24 or newer, the same C library and the same architecture. The first also needs npm.
ARG BUILD_IMAGE=node:26-slim
ARG RUNTIME_IMAGE=node:26-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
RUN npm ci --ignore-scripts
COPY src src
# The base image has Node, so the copy that the package brings for older machines goes.
RUN npm run build \
    && npm prune --omit=dev --ignore-scripts \
    && rm -rf node_modules/node-linux-* node_modules/.bin
# true adds the QUIC package, which is some 120 MB. Its binaries are inside it, so its optional packages are not needed.
ARG HTTP3=false
RUN if [ "$HTTP3" = true ]; then \
      npm install --prefix /quic --omit=optional --ignore-scripts @currentspace/http3@0.9.0 \
      && mv /quic/node_modules/@currentspace node_modules/; \
    fi

FROM ${RUNTIME_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY bin bin
ENV NODE_ENV=production
USER 65532:65532
EXPOSE 8080 8443 9901
ENTRYPOINT ["node", "/app/bin/lintel.js"]
CMD ["--help"]
