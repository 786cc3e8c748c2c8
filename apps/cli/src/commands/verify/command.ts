import type { Command } from 'commander';
import type { VerifyMdocFlags } from './mdoc.js';
import type { VerifyPassportFlags } from './passport.js';
import type { VerifySignatureFlags } from './signature.js';

const AT_HELP = 'judge at this time, such as 2024-05-01 or 2024-05-01T09:30:00+02:00 (default: now)';

const PASSPORT_HELP = `
Files are recognised by content, whatever their names, as binary, PEM, hex or
base64. EF.SOD must be there; files that are no part of a passport are ignored.
A dump cannot show that the chip was not a copy: that takes a reader.
Naming a file in --trust is your decision to trust it. A prefix, as in
csca:root.pem, states what a root is for.

Exit status: 0 valid, 1 invalid, 2 wrong usage or unreadable input,
3 indeterminate.

Examples:
  idgate verify passport dump/ --trust masterlist.ml
  idgate verify passport dump/ --trust csca.cer --trust crls/ --profile tr-03135
  idgate verify passport dump/ --trust csca.cer --at 2024-05-01 --json
  idgate verify passport dump/ --trust csca.cer --mrz "$(cat scan.txt)"`;

const MDOC_HELP = `
Files are recognised by content, as binary, hex or base64. Without the session's
transcript a copy cannot be told from the original, so the verdict is at best
indeterminate. For OpenID4VP and the Digital Credentials API, --transcript also
takes the JSON that the transcript is built from: see docs/mdoc.md.
Naming a file in --trust is your decision to trust it. A prefix, as in
iaca:root.pem, states what a root is for.

Exit status: 0 valid, 1 invalid, 2 wrong usage or unreadable input,
3 indeterminate.

Examples:
  idgate verify mdoc response.cbor --trust iaca.pem --transcript transcript.cbor
  idgate verify mdoc response.cbor --trust vical.cbor --transcript transcript.cbor \\
    --reader-key ephemeral.pem --request age-over-21 --json`;

const SIGNATURE_HELP = `
The signature is detached CMS or the card's own value, as binary, PEM, hex or
base64. Naming a file in --trust is your decision to trust it.

Exit status: 0 valid, 1 invalid, 2 wrong usage or unreadable input,
3 indeterminate.

Examples:
  idgate verify signature contract.pdf contract.p7s --trust root.pem
  idgate verify signature contract.pdf value.bin --certificate holder.cer \\
    --trust root.pem --profile sigg-1998`;

function addVerifySignature(verify: Command): void {
  verify
    .command('signature')
    .description("verify a signature card's signature over a file")
    .usage('FILE SIGNATURE --trust PATH... [options]')
    .argument('<FILE>', 'what was signed')
    .argument('<SIGNATURE>', 'the signature')
    .requiredOption('--trust <PATH...>', 'root certificates, CRLs, or folders of them, to trust')
    .option('--certificate <FILE...>', "the holder's certificate and those above it, unless the signature has them")
    .option('--scheme <NAME>', 'rsa-pkcs1, rsa-iso9796-2, dsa or ecdsa (default: each that fits the key)')
    .option('--hash <NAME>', 'sha1, ripemd160, sha256, sha384 or sha512 (default: each)')
    .option('--at <TIME>', AT_HELP)
    .option('--profile <NAME>', 'default, or sigg-1998, which allows the algorithms of 1998', 'default')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', SIGNATURE_HELP)
    .action(async (file: string, signature: string, flags: VerifySignatureFlags) => {
      const { runVerifySignature } = await import('./signature.js');
      process.exitCode = await runVerifySignature(file, signature, flags);
    });
}

function addVerifyMdoc(verify: Command): void {
  verify
    .command('mdoc')
    .description('verify the response of a mobile driving licence or another mdoc')
    .usage('FILE --trust PATH... [options]')
    .argument('[FILE]', 'a DeviceResponse, or - for standard input')
    .requiredOption('--trust <PATH...>', 'IACA certificates, VICALs, CRLs, status lists, or folders of them, to trust')
    .option('--transcript <FILE>', 'the SessionTranscript, bare or inside tag 24')
    .option('--reader-key <FILE>', "the reader's ephemeral private key, for a response with a MAC")
    .option('--request <NAME>', 'what was asked for: identity, age-over-18, age-over-21, or a profile in --requests')
    .option('--requests <FILE>', 'request profiles of your own')
    .option('--at <TIME>', AT_HELP)
    .option('--profile <NAME>', 'default, or tr-03135, which also requires current revocation data', 'default')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', MDOC_HELP)
    .action(async (path: string | undefined, flags: VerifyMdocFlags) => {
      const { runVerifyMdoc } = await import('./mdoc.js');
      process.exitCode = await runVerifyMdoc(path, flags);
    });
}

function addVerifyPassport(verify: Command): void {
  verify
    .command('passport')
    .description('verify the files of a passport or identity card')
    .usage('DIR --trust PATH... [options]')
    .argument('[DIR]', 'a folder with EF.SOD and the data groups, or EF.SOD alone')
    .requiredOption('--trust <PATH...>', 'certificates, CRLs, master lists, LDIF files, or folders of them, to trust')
    .option('--at <TIME>', AT_HELP)
    .option('--profile <NAME>', 'default, or tr-03135, which also requires a current CRL', 'default')
    .option('--mrz <TEXT>', 'the printed machine-readable zone, to compare with DG1')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', PASSPORT_HELP)
    .action(async (folder: string | undefined, flags: VerifyPassportFlags) => {
      const { runVerifyPassport } = await import('./passport.js');
      process.exitCode = await runVerifyPassport(folder, flags);
    });
}

export function addVerifyCommand(program: Command): void {
  const verify = program.command('verify').description('verify a document from files that were read elsewhere');
  addVerifyPassport(verify);
  addVerifyMdoc(verify);
  addVerifySignature(verify);
}
