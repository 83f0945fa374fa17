import { mkdirSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';

/**
 * Gives a function that turns a container's paths in a text into the host's. A named volume is a
 * folder, made on first use, whose path is `volumePrefix` and its name.
 */
export function mount(volumes: string[], volumePrefix: string) {
  const sources = new Map<string, string>();
  for (const [source = '', target = ''] of volumes.map((volume) => volume.split(':'))) {
    if (!isAbsolute(source)) mkdirSync(volumePrefix + source, { recursive: true });
    sources.set(target, isAbsolute(source) ? source : volumePrefix + source);
  }
  const onHost = (path: string) => {
    const [target, source] = [...sources].find(([one]) => `${path}/`.startsWith(`${one}/`)) ?? [];
    return target && source ? join(source, path.slice(target.length)) : path;
  };
  return (text: string) => text.replace(/(?<!\S)\/\S+/g, onHost);
}
