import { applyDecorators, HttpCode, type Type } from '@nestjs/common';
import { ApiBody, ApiOperation, ApiQuery, ApiResponse } from '@nestjs/swagger';
import { ErrorResponse } from './error-response.js';

interface Route {
  summary: string;
  description?: string;
  /** The body of each status that it answers with. The first is the usual one. */
  answers: [status: number, description: string, type?: Type | [Type]][];
  body?: [type: Type, example: object];
  /** An example for each query parameter that needs one. */
  query?: Record<string, string>;
}

/** A route's usual status, and its entry in Swagger. */
export function ApiRoute({ summary, description, answers, body, query }: Route): MethodDecorator {
  return applyDecorators(
    HttpCode(answers[0]?.[0] ?? 200),
    ApiOperation({ summary, description }),
    ...answers.map(([status, description, type]) => ApiResponse({ status, description, type })),
    ApiResponse({ status: 'default', description: 'A refusal.', type: ErrorResponse }),
    ...(body ? [ApiBody({ type: body[0], examples: { example: { value: body[1] } } })] : []),
    ...Object.entries(query ?? {}).map(([name, example]) => ApiQuery({ name, example })),
  );
}
