import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT } from '../support/connector.js';
import { scripted } from './scripted.js';

// promtool tests the rules on made-up series, so it cannot tell whether they name real ones.
function namesIn(file: string, pattern: RegExp) {
  return new Set(readFileSync(`${ROOT}deploy/${file}`, 'utf8').match(pattern));
}

test('the alerts use only metrics that the connector has', async () => {
  const { connector } = await scripted();
  const { body } = await connector.root.get('/metrics');
  const used = namesIn('alerts.yaml', /\bff_\w+/g);
  expect(used).not.toEqual(new Set());
  for (const metric of used) expect(body).toContain(`# TYPE ${metric} `);
});

test("promtool's test sees each alert fire", () => {
  expect(namesIn('alerts.test.yaml', /(?<=alertname: )\w+(?=\s+exp_alerts:)/g)).toEqual(
    namesIn('alerts.yaml', /(?<=alert: )\w+/g),
  );
});
