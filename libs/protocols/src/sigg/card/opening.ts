// Opens and closes the signature application: §11, §12, §19 and §20.
import { FormatError, attempt } from '#pki';
import { Status } from '../../iso7816/apdu.js';
import { manageChannel, selectApplication, selectMasterFile } from '../../iso7816/commands.js';
import { hasApplication } from '../../iso7816/has-application.js';
import type { CardChannel } from '../../iso7816/transport.js';
import { Aborted } from '../../result/index.js';
import type { SignatureWarning } from '../codes.js';
import { type Descriptors, parseDescriptors } from '../files/descriptors.js';
import { type GlobalData, parseGlobalData } from '../files/global-data.js';
import { Fid, SIGG_AID } from '../files/identifiers.js';
import { NO_DESCRIPTORS } from '../files/services.js';
import type { OperationSettings } from '../types.js';
import { OpenEndedFile } from './files.js';
import { type SignatureCard, expectOk, refusal } from './signature-card.js';

export interface OpenedCard {
  readonly globalData: GlobalData;
  /** EF.SSD as it was read. */
  readonly descriptorFile?: Buffer;
  readonly descriptors: Descriptors;
  readonly warnings: readonly SignatureWarning[];
}

/** Whether the card has the signature application. It takes one round trip, and leaves that selected. */
export function isSignatureCard(channel: CardChannel): Promise<boolean> {
  return hasApplication(channel, SIGG_AID);
}

function descriptorsIn(file: Buffer | undefined, { descriptorSets = {} }: OperationSettings): Descriptors | undefined {
  const own = file && attempt(() => parseDescriptors(file));
  if (own instanceof FormatError) {
    // A guess at the PIN's format could cost the holder a try.
    throw new Aborted('chip-error', `EF.SSD: ${own.message}`);
  }
  if (own?.profile === undefined || own.services.length > 0) {
    return own?.services.length ? own : undefined;
  }
  const name = own.profile.subarray(0, 16).toString('hex');
  const set = descriptorSets[name];
  if (set === undefined) {
    throw new Aborted('service-not-offered', `it names the set of descriptors ${name}, which descriptorSets lacks`);
  }
  return parseDescriptors(Buffer.from(set, 'hex'));
}

function warningsOf(globalData: GlobalData | FormatError, descriptors: Descriptors | undefined): SignatureWarning[] {
  const warnings: SignatureWarning[] = [];
  if (globalData instanceof FormatError || globalData.serialNumber === undefined) {
    warnings.push({ code: 'unreadable-file', message: 'EF.GDO gives no serial number' });
  }
  if (descriptors === undefined) {
    warnings.push({
      code: 'no-descriptors',
      message: "The card has no descriptors, so it gets the standard's commands",
    });
  } else if (descriptors.irregular) {
    warnings.push({ code: 'irregular-descriptors', message: 'A template in EF.SSD has a wrong length' });
  }
  return warnings;
}

export async function openCard(card: SignatureCard, settings: OperationSettings): Promise<OpenedCard> {
  if (settings.logicalChannel !== undefined) {
    expectOk(await card.run(manageChannel('open', settings.logicalChannel)), 'opening the logical channel');
    card.logicalChannel = settings.logicalChannel;
  }
  // Whoever had the card before may have left an application selected, with a PIN verified.
  card.queue(selectMasterFile('by-identifier'));
  const global = new OpenEndedFile(card, Fid.GlobalData);
  let selection = 0;
  card.queue(selectApplication(SIGG_AID), ({ status }) => (selection = status), { required: true });
  const descriptorReading = new OpenEndedFile(card, Fid.Descriptors);
  await card.flush();
  if (selection !== Status.Ok) {
    const isAbsent = selection === Status.FileNotFound;
    throw refusal('selecting the signature application', selection, isAbsent ? 'wrong-document' : 'card-refused');
  }

  const descriptorFile = await descriptorReading.whole('EF.SSD');
  const descriptors = descriptorsIn(descriptorFile, settings);
  const globalData = attempt(() => parseGlobalData(global.start ?? Buffer.alloc(0)));
  return {
    globalData: globalData instanceof FormatError ? {} : globalData,
    descriptorFile,
    descriptors: descriptors ?? NO_DESCRIPTORS,
    warnings: warningsOf(globalData, descriptors),
  };
}

async function succeeds(work: Promise<{ status: number }>): Promise<boolean> {
  try {
    return (await work).status === Status.Ok;
  } catch (error) {
    if (error instanceof Aborted) {
      return false;
    }
    throw error;
  }
}

/**
 * Leaves the application, so that the card forgets the PIN and the session keys (§8, §19), and closes the logical
 * channel. Says whether the card is known to be locked again. A card that has gone is not waited for.
 */
export async function closeCard(card: SignatureCard): Promise<boolean> {
  const leave = (): Promise<boolean> => succeeds(card.run(selectMasterFile('by-identifier')));
  const isThere = (): boolean => !card.isLost;
  let isLocked = !card.isUnlocked || (card.isSecured && (await leave()));
  if (isThere()) {
    card.endSecureMessaging();
    isLocked ||= await leave();
  }
  const { logicalChannel } = card;
  if (logicalChannel !== 0 && isThere()) {
    card.logicalChannel = 0;
    return (await succeeds(card.run(manageChannel('close', logicalChannel)))) || isLocked;
  }
  return isLocked;
}
