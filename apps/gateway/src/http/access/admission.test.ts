import { EventEmitter } from 'node:events';
import { expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { SCOPES } from '#store';
import { FILES_BODY_LIMIT } from '../body.js';
import { Admission } from './admission.js';

function admitter(env = {}) {
  const authenticator = { identify: async ({ keyId }) => ({ keyId, scopes: SCOPES }), note: () => undefined };
  const admission = new Admission(authenticator, loadConfig(env));
  return async (config, { url = '/v1/x', bodyLimit = 1, keyId = 'k', length = '1' } = {}) => {
    const [raw, socket] = [new EventEmitter(), new EventEmitter()];
    const headers = length ? { 'content-length': length } : { 'transfer-encoding': 'chunked' };
    await admission.admit({ url, keyId, headers, raw: { socket }, routeOptions: { url, config, bodyLimit } }, { raw });
    return (what = 'response') => (what === 'response' ? raw : socket).emit('close');
  };
}

it.each(['/v1/new', '/debug'])('refuses %s to a caller with every scope, when it declares none', async (url) => {
  await expect(admitter()({}, { url })).rejects.toMatchObject({ code: 'forbidden' });
});

it('leaves room for files to other callers, and frees it when a connection ends before its response', async () => {
  const admit = admitter();
  const upload = (keyId) => admit({ access: ['sessions'] }, { bodyLimit: FILES_BODY_LIMIT, keyId, length: null });
  const [close] = await Promise.all([...'aaaaaa'].map(upload));
  await expect(upload('a')).rejects.toMatchObject({ code: 'too-many-requests' });
  await Promise.all([...'bc'].map(upload));
  await expect(upload('d')).rejects.toMatchObject({ code: 'overloaded' });
  close('connection');
  await expect(upload('d')).resolves.toBeDefined();
});

it.each([
  ['requests', 2, { IDGATE_HTTP_OPEN_LIMIT: '2' }, {}],
  ['uploads', 16, {}, { bodyLimit: FILES_BODY_LIMIT }],
])('bounds the %s that are open at once', async (_, most, env, route) => {
  const admit = admitter(env);
  const open = () => admit({ access: ['sessions'] }, route);
  const [close] = await Promise.all(Array.from({ length: most }, open));
  await expect(open()).rejects.toMatchObject({ code: 'too-many-requests' });
  close();
  await expect(open()).resolves.toBeDefined();
});
