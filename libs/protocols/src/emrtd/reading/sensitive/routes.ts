// Where the terminal authenticates itself: in the travel document application (ICAO 9303-11 appendix K), or for LDS2
// in the master file (J.2). Either way the chip has first proved a key that its issuer signed.
import type { RandomBytes } from '#pki';
import type { Capabilities } from '../../../iso7816/capabilities.js';
import type { Card } from '../../../iso7816/card.js';
import { type ChipAccessProcedure, LDS1_AID } from '../../access/chip-access.js';
import { checkCamAgainst } from '../../authentication/cam.js';
import { chipAuthentication } from '../../authentication/chip.js';
import type { AccessKey, ChipProof } from '../../evidence.js';
import type { SecurityInfos } from '../../security-infos/index.js';
import { chipKeysOf, isAmong } from '../../verify/proofs.js';
import type { ChipSession, Directory } from '../chip-session.js';
import { CARD_SECURITY } from '../files.js';
import { Unobtainable } from './requests.js';

export interface OpenChip {
  readonly card: Card;
  readonly session: ChipSession;
  readonly access: ChipAccessProcedure;
  readonly accessKey: AccessKey | undefined;
  readonly capabilities: Capabilities;
  readonly random: RandomBytes;
}

/** Only what has passed passive authentication. */
export interface SignedInfos {
  readonly dg14: SecurityInfos | undefined;
  readonly cardSecurity: SecurityInfos | undefined;
}

export interface Route {
  readonly directory: Directory;
  /** Comp(our key) of the proof behind the session keys in use. Throws `Unobtainable` if there is none. */
  ephemeralKey(): Buffer;
}

const notOffered = (message: string): Unobtainable => new Unobtainable('extended-access-not-offered', message);
const unproved = (message: string): Unobtainable => new Unobtainable('chip-not-verified', message);

/** The proof of the chip authentication mapping, if it holds for every run of PACE so far. */
function mappingProof({ access }: OpenChip, { cardSecurity }: SignedInfos): ChipProof | undefined {
  const proof = cardSecurity && checkCamAgainst(cardSecurity, ...access.camRuns);
  return proof?.outcome === 'proved' ? proof : undefined;
}

/** Nothing ties EF.CardSecurity to EF.SOD. Where DG14 has keys, only those show that the chip is this document's. */
function isOwnKey(proof: ChipProof, { dg14 }: SignedInfos): boolean {
  const keys = chipKeysOf(dg14);
  return keys.length === 0 || isAmong(proof.publicKey, keys);
}

/** §7.1.2: the newest key counts. */
function routeIn(directory: Directory, chip: OpenChip, signed: SignedInfos, takesMapping: boolean): Route {
  return {
    directory,
    ephemeralKey() {
      const key =
        chip.session.ephemeralKey ??
        (takesMapping && mappingProof(chip, signed) ? chip.access.pace?.ephemeralKey : undefined);
      if (key === undefined) {
        throw unproved('the chip did not prove its key again after secure messaging was restarted');
      }
      return key;
    },
  };
}

export function applicationRoute(chip: OpenChip, signed: SignedInfos): Route {
  const mapping = mappingProof(chip, signed);
  const takesMapping = mapping !== undefined && isOwnKey(mapping, signed);
  if (chip.session.rekeying === undefined && !takesMapping) {
    throw chipKeysOf(signed.dg14).length > 0
      ? unproved('the chip did not prove a key of DG14')
      : notOffered('the document has no chip authentication, on which terminal authentication builds');
  }
  return routeIn(LDS1_AID, chip, signed, takesMapping);
}

async function proveInMasterFile(chip: OpenChip, cardSecurity: SecurityInfos): Promise<ChipProof> {
  const { card, session, capabilities, random } = chip;
  const ways = await chipAuthentication(cardSecurity, card, capabilities, random, CARD_SECURITY.fid);
  if (!Array.isArray(ways)) {
    throw notOffered('EF.CardSecurity offers no chip authentication in the master file');
  }
  const proof = await session.prove(ways);
  if (proof?.outcome !== 'proved') {
    throw unproved('the chip did not prove the key of EF.CardSecurity');
  }
  return proof;
}

/** J.2, step 4. The chip authentication mapping has done it already; else it is done now. */
export async function masterFileRoute(
  chip: OpenChip,
  signed: SignedInfos,
  cardSecurity: SecurityInfos,
): Promise<Route> {
  const { session } = chip;
  const openingOfOwnKey = session.ephemeralKey && session.openings;
  const mapping = mappingProof(chip, signed);
  session.rekeying = undefined;
  session.moveTo('master-file');
  if (mapping !== undefined) {
    await session.round(() => undefined);
  }
  const proof = mapping ?? (await proveInMasterFile(chip, cardSecurity));
  // Two keys that were proved within one run of secure messaging are in one chip.
  if (!isOwnKey(proof, signed) && openingOfOwnKey !== session.openings) {
    throw unproved("nothing shows that the key of EF.CardSecurity is in this document's chip");
  }
  return routeIn('master-file', chip, signed, mapping !== undefined);
}
