import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { FRAME_SCHEMAS } from './socket/frames.dto.js';
import { VERSION } from './version.js';

const DESCRIPTION = `The fftokens protocol, for ERC-1155 contracts. The examples are made for the sandbox.

Events and receipts come on the WebSocket at \`/api/ws\`: send a \`StartFrame\`, and answer each
\`BatchFrame\` with an \`AckFrame\`. The frames are among the schemas below.`;

/** Serves Swagger UI at /api. The document is built when it is first asked for. */
export function serveSwagger(app: INestApplication): void {
  const header = new DocumentBuilder()
    .setTitle('fftokens-erc1155')
    .setDescription(DESCRIPTION)
    .setVersion(VERSION)
    .build();
  SwaggerModule.setup(
    'api',
    app,
    () => SwaggerModule.createDocument(app, header, { extraModels: FRAME_SCHEMAS }),
    { customSiteTitle: 'fftokens-erc1155', swaggerOptions: { validatorUrl: null } },
  );
}
