ARG NODE_IMAGE=node:26-alpine

FROM ${NODE_IMAGE} AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY nest-cli.json tsconfig.json tsconfig.build.json ./
COPY scripts scripts
COPY solidity solidity
COPY src src
RUN npm run build

FROM ${NODE_IMAGE}
# firefly-cli checks health with curl, and copies the sample contract out of /root/contracts.
RUN apk add --no-cache curl
COPY --from=build /build/dist/contracts /root/contracts
WORKDIR /app
COPY --from=build /build/package.json ./
# A bundle of the service alone, without the sandbox. It has all its packages in it but one.
COPY --from=build /build/dist/main.js* dist/
COPY --from=build /build/node_modules/swagger-ui-dist node_modules/swagger-ui-dist
RUN printf '#!/bin/sh\nexec node /app/dist/main.js "$@"\n' > /usr/local/bin/fftokens-erc1155 \
 && chmod 755 /usr/local/bin/fftokens-erc1155
# Other containers reach it on any interface; publish the port on loopback only.
ENV NODE_ENV=production HOST=::
USER 1001:0
EXPOSE 3000
CMD ["node", "dist/main.js"]
