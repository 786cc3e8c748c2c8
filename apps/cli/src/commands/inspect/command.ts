import type { Command } from 'commander';

const HELP = `
FILE is recognised by content, as binary, PEM, hex or base64:
  passport files   EF.COM, EF.SOD, DG1 to DG16, EF.CardAccess, EF.CardSecurity
  eID card files   DG1 to DG22
  terminal PKI     CV certificate, request, certificate description, sector key
  signature cards  ATR, EF.GDO, EF.SSD, EF.PK.RCA.DS, EF.PROT, authentication
                   certificate, detached CMS
  text             a machine-readable zone
  mdoc engagement  the text of a QR code, Handover Select, Handover Request,
                   DeviceEngagement
  mdoc messages    DeviceRequest, DeviceResponse, SessionTranscript
  trust data       certificate, CRL, master list, deviation list, defect list,
                   PKD LDIF, VICAL, eID block list, ZIP

It says what a file holds, not whether to trust it: see "idgate verify".
Exit status: 0 decoded, 2 wrong usage or unreadable input.

Examples:
  idgate inspect dump/EF_SOD.bin
  idgate inspect masterlist.ml --json
  idgate inspect DG2.bin --json | jq -r '.faces[0].base64' | base64 -d > face.jp2
  idgate inspect - < scan.txt`;

export function addInspectCommand(program: Command): void {
  program
    .command('inspect')
    .description('say what a file is, and decode it')
    .argument('<FILE>', 'the file, or - for standard input')
    .option('--json', 'print it as JSON, with images and raw data in base64')
    .addHelpText('after', HELP)
    .action(async (path: string, flags: { json?: boolean }) => {
      const { runInspect } = await import('./file.js');
      await runInspect(path, flags);
    });
}
