// Bundles the console into dist/console, unless what is there was made from the same sources and packages.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const root = import.meta.dirname;
const outDir = join(root, '../../dist/console');
const stampFile = join(outDir, '.stamp');

function stamp() {
  const hash = createHash('sha256');
  for (const name of [...readdirSync(root, { recursive: true }).sort(), '../../package-lock.json']) {
    if (statSync(join(root, name), { throwIfNoEntry: false })?.isFile()) {
      hash.update(`${name}\0`).update(readFileSync(join(root, name)));
    }
  }
  return hash.digest('hex');
}

const wanted = stamp();
if (!existsSync(stampFile) || readFileSync(stampFile, 'utf8') !== wanted) {
  // Whatever the caller's environment says: React's development build is slow, and talks.
  process.env.NODE_ENV = 'production';
  const { build } = await import('vite');
  await build({
    root,
    configFile: false,
    base: './',
    logLevel: 'error',
    worker: { format: 'es' },
    build: {
      outDir,
      emptyOutDir: true,
      // The Content-Security-Policy allows no data: address.
      assetsInlineLimit: 0,
      modulePreload: { polyfill: false },
      reportCompressedSize: false,
      license: { fileName: 'LICENSES.md' },
    },
  });
  writeFileSync(stampFile, wanted);
}
