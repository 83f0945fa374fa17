import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CORE_SCHEMA, defineSequenceTag, load } from 'js-yaml';

export interface ComposeService {
  image: string;
  container_name: string;
  entrypoint?: string[];
  command?: string;
  environment?: Record<string, string>;
  ports?: string[];
  volumes?: string[];
  depends_on?: Record<string, { condition: string }>;
  healthcheck?: { test: string[] };
  restart?: string;
}

export type ComposeServices = Record<string, ComposeService>;

const overridingLists = new WeakSet<object>();
const schema = CORE_SCHEMA.withTags(
  defineSequenceTag<unknown[]>('!override', {
    create() {
      const list: unknown[] = [];
      overridingLists.add(list);
      return list;
    },
    addItem: (list, item) => void list.push(item),
    identify: () => false,
  }),
);

function servicesIn(file: string) {
  return (load(readFileSync(file, 'utf8'), { schema }) as { services?: ComposeServices }).services;
}

/** As Compose does it: maps are merged, and a list is added to unless it says `!override`. */
function merge(base: unknown, override: unknown): unknown {
  if (!base || !override || typeof override !== 'object') return override ?? base;
  if (Array.isArray(override)) {
    return overridingLists.has(override) ? override : [base, override].flat();
  }
  const merged: Record<string, unknown> = { ...base };
  for (const [key, value] of Object.entries(override)) merged[key] = merge(merged[key], value);
  return merged;
}

/** As firefly-cli wrote them. */
export function generatedServices(stackFolder: string) {
  return servicesIn(join(stackFolder, 'docker-compose.yml')) as ComposeServices;
}

export function effectiveServices(stackFolder: string) {
  const overrides = servicesIn(join(stackFolder, 'docker-compose.override.yml'));
  return merge(generatedServices(stackFolder), overrides) as ComposeServices;
}

export function publishedPort({ ports = [], container_name }: ComposeService, inside: string) {
  const port = ports.find((one) => one.endsWith(`:${inside}`))?.split(':');
  if (!port) throw new Error(`${container_name} does not publish port ${inside}`);
  return Number(port.at(-2));
}
