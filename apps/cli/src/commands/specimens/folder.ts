import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type TrustMaterial, toPem } from '#pki';
import type { PassportFiles } from '#protocols';
import { errorCode } from '#runtime';
import { createMdocScenarios, createScenarios } from '#specimens';
import { UsageError } from '../../exit.js';
import { MIB, readLimited, reading } from '../../input-files.js';
import { note, printable } from '../../render/terminal.js';
import { type Specimen, formatSpecimen, parseSpecimen } from './format.js';
import { formatPhone } from './phone.js';

const MAX_SPECIMEN_BYTES = 4 * MIB;

function dumpOf({ sod, com, cardAccess, cardSecurity, dataGroups }: Partial<PassportFiles>): [string, Buffer][] {
  const groups = [...(dataGroups ?? [])].map(([group, file]) => [`DG${group}`, file] as const);
  const named = [
    ...Object.entries({ SOD: sod, COM: com, CardAccess: cardAccess, CardSecurity: cardSecurity }),
    ...groups,
  ];
  return named.flatMap(([name, file]): [string, Buffer][] => (file ? [[`EF.${name}.bin`, file]] : []));
}

async function writeFolder(folder: string, files: readonly (readonly [string, Buffer | string])[]): Promise<void> {
  await mkdir(folder);
  await Promise.all(files.map(([name, data]) => writeFile(join(folder, name), data)));
}

export function writeTrust(folder: string, name: string, { anchors, crls = [] }: TrustMaterial): Promise<void> {
  return writeFolder(folder, [
    [`${name}.pem`, anchors.map(({ certificate }) => toPem('CERTIFICATE', certificate.raw)).join('')],
    ['crl.pem', crls.map(({ raw }) => toPem('X509 CRL', raw)).join('')],
  ]);
}

async function makeEmptyFolder(folder: string): Promise<void> {
  await mkdir(folder).catch(async (error: unknown) => {
    if (errorCode(error) !== 'EEXIST') {
      throw error;
    }
    if ((await readdir(folder)).length > 0) {
      throw new UsageError(`${printable(folder)} is not empty. Give a new folder`);
    }
  });
}

export async function inNewFolder<T>(folder: string, write: () => Promise<T>): Promise<T> {
  try {
    await makeEmptyFolder(folder);
    return await write();
  } catch (error) {
    const code = errorCode(error);
    const cause = code === 'ENOENT' ? 'its parent folder does not exist' : code;
    throw code?.startsWith('E') ? new UsageError(printable(`Cannot write to ${folder}: ${String(cause)}`)) : error;
  }
}

async function writeSpecimens(folder: string): Promise<number> {
  const { trust, scenarios } = createScenarios(new Date());
  await writeTrust(join(folder, 'trust'), 'csca', trust);
  for (const scenario of scenarios) {
    const { chip, scan } = scenario.present();
    await writeFile(join(folder, `${scenario.name}.json`), formatSpecimen(chip, scan));
    await writeFolder(join(folder, scenario.name), dumpOf(chip.contents.files));
  }
  const phones = createMdocScenarios(new Date());
  await writeTrust(join(folder, 'trust-mdoc'), 'iaca', phones.trust);
  for (const scenario of phones.scenarios) {
    await writeFile(join(folder, `${scenario.name}.json`), await formatPhone(scenario));
  }
  return scenarios.length + phones.scenarios.length;
}

export async function createSpecimens(folder: string): Promise<void> {
  const count = await inNewFolder(folder, () => writeSpecimens(folder));
  note(`Wrote ${count} specimens to ${folder}. A test gateway trusts them after:`);
  note(`  idgate trust add --purpose csca --name specimens ${join(folder, 'trust')}`);
  note(`  idgate trust add --purpose iaca --name specimens-mdoc ${join(folder, 'trust-mdoc')}`);
}

/** By name, in order: cards, and then phones. */
export async function loadSpecimens(folder: string): Promise<Map<string, Specimen>> {
  const specimens = new Map<string, Specimen>();
  const names = (await reading(folder, () => readdir(folder))).filter((name) => /\.json$/i.test(name)).sort();
  for (const name of names) {
    const specimen = parseSpecimen(await readLimited(join(folder, name), MAX_SPECIMEN_BYTES));
    if (specimen) {
      specimens.set(name.slice(0, -'.json'.length).toLowerCase(), specimen);
    } else {
      note(`ignored ${name}: not a specimen`);
    }
  }
  if (specimens.size === 0) {
    throw new UsageError(`${printable(folder)} holds no specimens. \`idgate specimens create\` makes some`);
  }
  return new Map([...specimens].sort(([, a], [, b]) => Number('wallet' in a) - Number('wallet' in b)));
}
