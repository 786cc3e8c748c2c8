import type { Command } from 'commander';
import { collect } from '../../flags.js';
import type { AddFlags, DistrustFlags, ListFlags } from './run.js';

const work = (): Promise<typeof import('./run.js')> => import('./run.js');

const OVERVIEW = `
These commands work on the gateway's store, so give them the same IDGATE_DATA_DIR
or IDGATE_REDIS_URL. A running gateway uses a change within a second.

Examples:
  idgate trust add GermanMasterList.zip --pin csca-germany.cer
  idgate trust sync
  idgate trust status
  idgate trust list --country DE
  idgate trust distrust 2084AED7A991B315 --reason "key stolen"`;

const ADD = `
It takes certificates, CRLs, PEM bundles, CSCA master lists, ICAO PKD downloads
(LDIF), deviation and defect lists, VICALs, block lists of eID cards and their
deltas, ZIP files and folders of these.

A file or folder is copied into the store once. Naming it is your decision to
trust it; with --pin, only what the pinned certificate has signed counts. A later
issue of the same list replaces the earlier one, and an older one is refused.
A URL, or a path with --watch, is kept current by "idgate serve" or
"idgate trust-sync". A download is never trusted for itself: give --pin.

Examples:
  idgate trust add csca.cer
  idgate trust add root.pem --purpose iaca --doc-type org.iso.18013.5.1.mDL
  idgate trust add root.cer --purpose signature-ca
  idgate trust add complete.p7 added.p7 removed.p7 --pin block-list-signer.cer
  idgate trust add /srv/trust --watch
  idgate trust add https://lists.example/ml.zip --pin csca.cer --interval 12h`;

const SYNC = `
Reads each source now, then the CRL addresses in the trusted anchors (unless
IDGATE_TRUST_FOLLOW_CRLS=false). A source that fails keeps its last good data.
Exit status: 0, or 3 if a source was down or refused. A CRL address counts
towards that only when you name it: some never answer.

Examples:
  IDGATE_TRUST_SOURCES=sources.json idgate trust sync
  idgate trust sync germany`;

const STATUS = `
A source is ok; stale (past the next update that it announced); overdue (no
worker has read it); refused; or down. Exit status: 0, or 3 if a source other
than a CRL address is not ok.`;

const DISTRUST = `
Distrust is of the key, so it covers the root and its link certificates, whatever
any list says now or later. Documents under that key become invalid.

Examples:
  idgate trust distrust 2084AED7A991B315 --reason "key stolen"
  idgate trust distrust csca.cer
  idgate trust distrust 2084AED7A991B315 --undo`;

const WORKER = `
Keeps the sources of IDGATE_TRUST_SOURCES and of "idgate trust add" current, and
follows the CRL addresses of trusted anchors. "idgate serve" does this too; run it
on its own beside "idgate gateway". Several may run at once. It serves /healthz,
/readyz and /metrics on IDGATE_TRUST_HTTP_PORT (8081).

Example:
  IDGATE_REDIS_URL=redis://redis:6379 IDGATE_TRUST_SOURCES=sources.json idgate trust-sync`;

function addChanges(trust: Command): void {
  trust
    .command('add')
    .description('trust a file, a folder or a URL')
    .argument('<SOURCE...>', 'paths or URLs')
    .option('--pin <CERTIFICATE>', "the signer's root: a file, or sha256:FINGERPRINT; can be repeated", collect)
    .option('--name <NAME>', "what to call it; by default, the file's name")
    .option('--watch', 'read the path again whenever it changes')
    .option('--interval <TIME>', 'how often to read it again, such as 30m or 12h (default for a URL: 6h)')
    .option('--purpose <PURPOSE>', 'what its bare roots are for: csca, iaca, reader-ca or signature-ca')
    .option('--doc-type <TYPE>', 'trust its IACA roots for this docType alone; can be repeated', collect)
    .option('--speaks-for <COUNTRY>', 'let its defect list speak of this state too, or "all"; can be repeated', collect)
    .option('--delta <ADDRESS>', "a URL or path of its block list's deltas; can be repeated", collect)
    .option('--max-age <TIME>', 'for how long after its signing a block list clears a card (default: 48h)')
    .addHelpText('after', ADD)
    .action(async (addresses: string[], flags: AddFlags) => (await work()).add(addresses, flags));
  trust
    .command('remove')
    .description('take a source and its data away')
    .argument('<NAME>', 'as "idgate trust status" shows it')
    .addHelpText('after', '\nThis also forgets which issues the source has had, so an older list can then be added.')
    .action(async (name: string, flags: { json?: true }) => (await work()).remove(name, flags));
  trust
    .command('sync')
    .description('read the sources now')
    .argument('[NAME...]', 'only these')
    .addHelpText('after', SYNC)
    .action(async (names: string[], flags: { json?: true }) =>
      (await work()).sync(
        names.map((name) => name.normalize()),
        flags,
      ),
    );
  trust
    .command('distrust')
    .description('stop trusting one anchor, whatever the lists say')
    .argument('<ANCHOR>', 'a certificate file, or 8 or more digits of a fingerprint from "idgate trust list"')
    .option('--reason <TEXT>', 'shown in the status')
    .option('--undo', 'lift the distrust')
    .addHelpText('after', DISTRUST)
    .action(async (anchor: string, flags: DistrustFlags) => (await work()).distrust(anchor, flags));
}

function addViews(trust: Command): void {
  trust
    .command('list')
    .description('list the anchors')
    .option('--country <CODE>', 'only this state, by its two-letter code')
    .option('--purpose <PURPOSE>', 'only csca, iaca, reader-ca or signature-ca')
    .option('--source <NAME>', 'only what this source gives')
    .addHelpText('after', '\nExample:\n  idgate trust list --country DE')
    .action(async (flags: ListFlags) => (await work()).list(flags));
  trust
    .command('status')
    .description('show the sources, the states covered and what expires soon')
    .option('--days <N>', 'how far ahead to look for expiry', '90')
    .addHelpText('after', STATUS)
    .action(async (flags: { days: string; json?: true }) => (await work()).status(flags));
  trust
    .command('diff')
    .description('show what changed between two snapshots')
    .argument('[FROM]', "a snapshot's number; by default, the one before TO")
    .argument('[TO]', 'by default, the current one')
    .addHelpText(
      'after',
      '\nEach result names its snapshot, and "idgate trust status --json" lists those that are kept.',
    )
    .action(async (from: string | undefined, to: string | undefined, flags: { json?: true }) =>
      (await work()).diff(from, to, flags),
    );
}

export function addTrustCommands(program: Command): void {
  const trust = program.command('trust').description('manage the certificates and lists that are trusted');
  addChanges(trust.addHelpText('after', OVERVIEW));
  addViews(trust);
  for (const command of trust.commands) {
    command.option('--json', 'print JSON');
  }
  program
    .command('trust-sync')
    .description('keep trust data current, as a process of its own')
    .addHelpText('after', WORKER)
    .action(async () => (await work()).runWorker());
}
