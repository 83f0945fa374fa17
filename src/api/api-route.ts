import { applyDecorators, Get, HttpCode, Post, type Type } from '@nestjs/common';
import { ApiBody, ApiOperation, ApiParam, ApiQuery, ApiResponse } from '@nestjs/swagger';
import { ErrorResponse } from './answers.schema.js';
import { REQUEST_ID } from './examples.js';

interface Documentation {
  description?: string;
  /** The body of each status that it answers with. The first is the usual one. */
  answers: [status: number, description: string, type?: Type | [Type]][];
  body?: [type: Type, example: object];
  /** An example for each query parameter that needs one. */
  query?: Record<string, string>;
}

/** A route with its usual status, and its entry in Swagger. */
export function ApiRoute(
  route: `${'GET' | 'POST'} ${string}`,
  summary: string,
  { description, answers, body, query = {} }: Documentation,
): MethodDecorator {
  const [method, path = ''] = route.split(' ');
  return applyDecorators(
    method === 'GET' ? Get(path) : Post(path),
    HttpCode(answers[0]?.[0] ?? 200),
    ApiOperation({ summary, description }),
    ...answers.map(([status, description, type]) => ApiResponse({ status, description, type })),
    ApiResponse({ status: 'default', description: 'A refusal.', type: ErrorResponse }),
    ...(body ? [ApiBody({ type: body[0], examples: { example: { value: body[1] } } })] : []),
    ...(path.endsWith(':id') ? [ApiParam({ name: 'id', example: REQUEST_ID })] : []),
    ...Object.entries(query).map(([name, example]) => ApiQuery({ name, example })),
  );
}
