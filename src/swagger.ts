import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule, type OpenAPIObject } from '@nestjs/swagger';
import { Settings } from './config/settings.js';
import { OPEN_ROUTES } from './ops/access-control.js';
import { FRAME_SCHEMAS } from './socket/frames.schema.js';
import { VERSION } from './version.js';

const DESCRIPTION = `The fftokens protocol, for ERC-1155 contracts. The examples are made for the sandbox.

Events and receipts come on the WebSocket at \`/api/ws\`: send a \`StartFrame\`, and answer each
\`BatchFrame\` with an \`AckFrame\`. The frames are among the schemas below.`;

/** Serves Swagger UI at /api. The document is built when it is first asked for. */
export function serveSwagger(app: INestApplication): void {
  SwaggerModule.setup('api', app, () => documentOf(app), {
    customSiteTitle: 'fftokens-erc1155',
    swaggerOptions: { validatorUrl: null },
  });
}

function documentOf(app: INestApplication): OpenAPIObject {
  const header = new DocumentBuilder()
    .setTitle('fftokens-erc1155')
    .setDescription(DESCRIPTION)
    .setVersion(VERSION);
  if (app.get(Settings).apiAuthorization) header.addBasicAuth().addSecurityRequirements('basic');
  const document = SwaggerModule.createDocument(app, header.build(), {
    extraModels: FRAME_SCHEMAS,
  });
  for (const [path, { get }] of Object.entries(document.paths)) {
    if (get && path.startsWith(OPEN_ROUTES)) get.security = [];
  }
  return document;
}
