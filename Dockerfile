ARG NODE_IMAGE=node:26-alpine

FROM ${NODE_IMAGE} AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY nest-cli.json tsconfig.json tsconfig.build.json ./
COPY solidity solidity
COPY src src
RUN npm run build \
 && mv dist/contracts contracts \
 && rm -r dist/sandbox dist/cli.js \
 && npm ci --ignore-scripts --omit=dev --omit=optional

FROM ${NODE_IMAGE}
# firefly-cli checks health with curl, and copies the sample contract out of /root/contracts.
RUN apk add --no-cache curl
COPY --from=build /build/contracts /root/contracts
WORKDIR /app
COPY --from=build /build/package.json ./
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
ENV NODE_ENV=production
USER 1001:0
EXPOSE 3000
CMD ["node", "dist/main.js"]
