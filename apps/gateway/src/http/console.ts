// Serves the console's files, which `npm run build` puts in dist/console. They hold no data, so no key is asked for.
import { randomBytes } from 'node:crypto';
import { readFile, readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../refusal.js';
import type { RouteAccess } from './access/admission.js';
import { refusalForStatus, sendProblem } from './problems.js';

const FOLDER = join(dirname(createRequire(import.meta.url).resolve('idgate/package.json')), 'dist', 'console');
const NONCE_MARK = '{{nonce}}';
const MEDIA_TYPES: Readonly<Record<string, string>> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
  '.woff2': 'font/woff2',
};

/** The nonce is for the theme's style sheet, which the UI library writes as it starts. */
const pagePolicy = (nonce: string): string =>
  `default-src 'none'; script-src 'self'; style-src 'self' 'nonce-${nonce}'; img-src 'self'; font-src 'self'; ` +
  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** A worker is bound by the policy of its own script, so only the JPEG 2000 decoder may compile WebAssembly. */
const WORKER_POLICY = "default-src 'none'; script-src 'wasm-unsafe-eval'; connect-src 'self'";

const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'permissions-policy': 'camera=(), microphone=(), geolocation=()',
};

const ASSET_HEADERS = {
  // An asset's name has its hash in it.
  'cache-control': 'public, max-age=31536000, immutable',
  'content-security-policy': WORKER_POLICY,
  'cross-origin-resource-policy': 'same-origin',
  vary: 'accept-encoding',
};

interface Site {
  readonly page: string;
  readonly assets: ReadonlyMap<string, { readonly plain: Buffer; readonly zipped: Buffer }>;
}

async function readSite(): Promise<Site> {
  const assets = (await readdir(join(FOLDER, 'assets'))).map(async (name) => {
    const plain = await readFile(join(FOLDER, 'assets', name));
    return [name, { plain, zipped: await promisify(gzip)(plain) }] as const;
  });
  const [page, ...entries] = await Promise.all([readFile(join(FOLDER, 'index.html'), 'utf8'), ...assets]);
  return { page, assets: new Map(entries) };
}

export function serveConsole(fastify: FastifyInstance): void {
  const open = { config: { access: 'open' } satisfies RouteAccess };
  let reading: Promise<Site | undefined> | undefined;
  const site = (): Promise<Site | undefined> => (reading ??= readSite().catch(() => (reading = undefined)));

  // Relative addresses, here and in the page, work behind a proxy that adds a prefix.
  fastify.get('/', open, (_request, reply) => reply.redirect('console/'));

  fastify.get('/console', open, async (request, reply) => {
    if (!request.url.split('?')[0]?.endsWith('/')) {
      return reply.redirect('console/');
    }
    const page = (await site())?.page;
    if (page === undefined) {
      sendProblem(reply, new Refusal('not-found', 'The console has not been built. Run `npm run build`.'));
      return reply;
    }
    const nonce = randomBytes(16).toString('hex');
    const headers = { ...PAGE_HEADERS, 'content-security-policy': pagePolicy(nonce) };
    return reply.headers(headers).send(page.replace(NONCE_MARK, nonce));
  });

  fastify.get<{ Params: { name: string } }>('/console/assets/:name', open, async ({ params, headers }, reply) => {
    const asset = (await site())?.assets.get(params.name);
    if (!asset) {
      sendProblem(reply, refusalForStatus(404));
      return reply;
    }
    void reply.headers(ASSET_HEADERS).type(MEDIA_TYPES[extname(params.name)] ?? 'application/octet-stream');
    return /\bgzip\b(?!\s*;\s*q=0(?![.\d]*[1-9]))/.test(headers['accept-encoding'] ?? '')
      ? reply.header('content-encoding', 'gzip').send(asset.zipped)
      : reply.send(asset.plain);
  });
}
