// A scanner that types sends the positions of keys. What they mean depends on a layout, at each end.

const range = (first: number, last: number): number[] => Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** Linux's codes for the four rows of keys that give a character, and for the key beside the left Shift. */
const KEYS = [...range(2, 13), ...range(16, 27), ...range(30, 41), ...range(43, 53), 86];

/** What those keys give, alone and with Shift, under the names of xkeyboard-config. A space is a dead key. */
const ROWS = {
  us: ["1234567890-=qwertyuiop[]asdfghjkl;'`\\zxcvbnm,./<", '!@#$%^&*()_+QWERTYUIOP{}ASDFGHJKL:"~|ZXCVBNM<>?>'],
  gb: ["1234567890-=qwertyuiop[]asdfghjkl;'`#zxcvbnm,./\\", '!"£$%^&*()_+QWERTYUIOP{}ASDFGHJKL:@¬~ZXCVBNM<>?|'],
  de: ['1234567890ß qwertzuiopü+asdfghjklöä #yxcvbnm,.-<', '!"§$%&/()=? QWERTZUIOPÜ*ASDFGHJKLÖÄ°\'YXCVBNM;:_>'],
  ch: ["1234567890' qwertzuiopü asdfghjklöä§$yxcvbnm,.-<", '+"*ç%&/()=? QWERTZUIOPè!ASDFGHJKLéà°£YXCVBNM;:_>'],
  fr: ['&é"\'(-è_çà)=azertyuiop $qsdfghjklmù²*wxcvbn,;:!<', '1234567890°+AZERTYUIOP £QSDFGHJKLM%~µWXCVBN?./§>'],
  be: ['&é"\'(§è!çà)-azertyuiop $qsdfghjklmù²µwxcvbn,;:=<', '1234567890°_AZERTYUIOP *QSDFGHJKLM%³£WXCVBN?./+>'],
  it: ["1234567890'ìqwertyuiopè+asdfghjklòà\\ùzxcvbnm,.-<", '!"£$%&/()=?^QWERTYUIOPé*ASDFGHJKLç°|§ZXCVBNM;:_>'],
  es: ["1234567890'¡qwertyuiop +asdfghjklñ ºçzxcvbnm,.-<", '!"·$%&/()=?¿QWERTYUIOP *ASDFGHJKLÑ ªÇZXCVBNM;:_>'],
  pt: ["1234567890'«qwertyuiop+ asdfghjklçº\\ zxcvbnm,.-<", '!"#$%&/()=?»QWERTYUIOP* ASDFGHJKLÇª| ZXCVBNM;:_>'],
  se: ["1234567890+ qwertyuiopå asdfghjklöä§'zxcvbnm,.-<", '!"#¤%&/()=? QWERTYUIOPÅ ASDFGHJKLÖÄ½*ZXCVBNM;:_>'],
  no: ["1234567890+\\qwertyuiopå asdfghjkløæ|'zxcvbnm,.-<", '!"#¤%&/()=? QWERTYUIOPÅ ASDFGHJKLØÆ§*ZXCVBNM;:_>'],
  dk: ["1234567890+ qwertyuiopå asdfghjklæø½'zxcvbnm,.-<", '!"#¤%&/()=? QWERTYUIOPÅ ASDFGHJKLÆØ§*ZXCVBNM;:_>'],
} as const;

export type LayoutName = keyof typeof ROWS;
export const LAYOUT_NAMES = Object.keys(ROWS) as LayoutName[];

/** A US keyboard lacks the last key. Under these names it stays apart from the `<` and `>` that it has. */
const US = ROWS.us.map((row, shift) => row.slice(0, -1) + '\ue000\ue001'.charAt(shift));
const UNKNOWN = '\ufffd';

/** One way in which a text may have been changed on its way, and how that is undone. */
export interface Spelling {
  /** `undefined` when only Caps Lock is undone, or nothing. */
  readonly layout?: LayoutName;
  readonly capsLock: boolean;
  restore(text: string): string;
}

/** What a US keyboard prints on the key. */
export function usCharacter(keyCode: number, shift: boolean): string | undefined {
  return US[Number(shift)]?.[KEYS.indexOf(keyCode)];
}

export function swapCase(text: string): string {
  return text.replace(/\p{L}/gu, (letter) => {
    const other = letter === letter.toLowerCase() ? letter.toUpperCase() : letter.toLowerCase();
    // Caps Lock leaves ß alone.
    return other.length === 1 ? other : letter;
  });
}

function translator(from: readonly string[], to: readonly string[]): (text: string) => string {
  const [keys, meanings] = [from.join(''), to.join('')];
  return (text) => text.replace(/[^\s\p{Cc}\p{Cf}]/gu, (character) => meanings[keys.indexOf(character)] ?? UNKNOWN);
}

export const AS_SENT: Spelling = { capsLock: false, restore: (text) => text };
const CAPS_LOCK: Spelling = { capsLock: true, restore: swapCase };

const others = (layout?: LayoutName): LayoutName[] =>
  (layout ? [layout] : LAYOUT_NAMES).filter((name) => name !== 'us');

/** For text from a scanner that types for a US keyboard, on a host with this layout or with any. */
export function hostSpellings(layout?: LayoutName): Spelling[] {
  const foreign = others(layout).flatMap((name) => {
    const restore = translator(ROWS[name], US);
    return [
      { layout: name, capsLock: false, restore },
      { layout: name, capsLock: true, restore: (text: string) => restore(swapCase(text)) },
    ];
  });
  return [AS_SENT, CAPS_LOCK, ...foreign];
}

/** For keys that were read as a US keyboard's, from a scanner that types for this layout or for any. */
export function scannerSpellings(layout?: LayoutName): Spelling[] {
  const foreign = others(layout).flatMap((name) => {
    const restore = translator(US, ROWS[name]);
    return [
      { layout: name, capsLock: false, restore },
      { layout: name, capsLock: true, restore: (text: string) => swapCase(restore(text)) },
    ];
  });
  return layout && layout !== 'us' ? foreign : [AS_SENT, CAPS_LOCK, ...foreign];
}
