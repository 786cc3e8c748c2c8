import { createRequire } from 'node:module';

export const { version: SOFTWARE_VERSION } = createRequire(import.meta.url)('idgate/package.json') as {
  version: string;
};
