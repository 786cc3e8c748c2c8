// Writes an audit log through the store, and verifies its export with the command in a small heap.
// Usage: npm run build && node bench/audit.js [RECORDS]
import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, mkdtempSync, openSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadConfig } from '#runtime';
import { newAuditRecord, openStores } from '#store';

const RECORDS = Number(process.argv[2] ?? 1_000_000);
const BIN = fileURLToPath(new URL('../bin/idgate.js', import.meta.url));
const HEAP_MB = 48;
const CHECKS = ['issuer-signature', 'issuer-chain', 'issuer-country', 'revocation', 'data-integrity', 'validity'];
const USAGE = `data:text/javascript,process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())))`;

const outcome = (n) =>
  newAuditRecord('session.ended', {
    id: randomUUID(),
    origin: 'reader',
    readerId: `gate-${n % 500}`,
    agentId: `pier-${n % 20}`,
    kind: 'passport',
    verdict: 'valid',
    checks: [...CHECKS, 'device-authentication', 'downgrade', 'mrz-match'].map((id) => ({ id, status: 'passed' })),
    warnings: [],
    profile: 'default',
    verifiedAt: new Date().toISOString(),
    trustSnapshot: 1_797_867_669_186,
    stats: { durationMs: 1400 + (n % 900), roundTrips: 14, apdus: 120 },
  });

function run(label, folder, args, stdout = 'pipe') {
  const flags = [`--max-old-space-size=${HEAP_MB}`, '--import', USAGE];
  const options = { env: { IDGATE_DATA_DIR: folder }, stdio: ['ignore', stdout, 'pipe'], encoding: 'utf8' };
  const child = spawnSync(process.execPath, [...flags, BIN, 'audit', ...args], options);
  if (child.status !== 0) {
    throw new Error(`${label} failed: ${child.stdout}${child.stderr}`);
  }
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(child.stderr);
  const seconds = ((userCPUTime + systemCPUTime) / 1e6).toFixed(1);
  console.log(`  ${label}: ${seconds} s of CPU, peak RSS ${Math.round(maxRSS / 1024)} MB`);
  return child.stdout;
}

function exportAndVerify(folder, records) {
  const path = join(folder, 'export.jsonl');
  const file = openSync(path, 'w');
  run('export', folder, ['export'], file);
  closeSync(file);
  const report = JSON.parse(run('verify', folder, ['verify', path, '--json']));
  if (report.records !== records || report.uncovered !== 0) {
    throw new Error(`Only ${report.records - report.uncovered} of ${records} records were verified`);
  }
  console.log(`  ${Math.round(statSync(path).size / records)} bytes a record, with ${report.checkpoints} checkpoints`);
}

const folder = mkdtempSync(join(tmpdir(), 'idgate-bench-'));
try {
  const stores = await openStores(loadConfig({ IDGATE_DATA_DIR: folder }));
  const latencies = [];
  let written = 0;
  for (; written < Math.min(500, RECORDS); written++) {
    const start = performance.now();
    await stores.audit.append(outcome(written));
    latencies.push(performance.now() - start);
  }
  latencies.sort((a, b) => a - b);
  const [p50, p99] = [0.5, 0.99].map((share) => latencies[Math.floor(latencies.length * share)].toFixed(2));
  console.log(`One record at a time, synced: ${p50} ms at the median, ${p99} ms at the 99th percentile`);

  for (const size of [Math.max(written, Math.ceil(RECORDS / 10)), RECORDS]) {
    while (written < size) {
      const batch = Array.from({ length: Math.min(1000, size - written) }, () => outcome(written++));
      await Promise.all(batch.map((record) => stores.audit.append(record)));
    }
    await stores.audit.checkpoint();
    console.log(`${size} records, in a heap of ${HEAP_MB} MB`);
    exportAndVerify(folder, size);
  }
  await stores.close();
} finally {
  rmSync(folder, { recursive: true });
}
