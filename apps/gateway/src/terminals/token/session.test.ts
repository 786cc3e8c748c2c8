// What other modules answer and SoftHSM2 never does. Its own answers are in test/interop/cv/softhsm.test.ts.
import { expect, it } from '@jest/globals';
import { TokenSession } from './session.js';

/** As in PKCS #11 2.40. */
const CK = {
  CKF_WRITE_PROTECTED: 2,
  CKF_RW_SESSION: 2,
  CKF_SERIAL_SESSION: 4,
  CKF_TOKEN_INITIALIZED: 0x400,
  CKF_USER_PIN_FINAL_TRY: 0x20000,
  CKU_USER: 1,
};
const READY = { label: 'gates', flags: CK.CKF_TOKEN_INITIALIZED };

/** A slot, or the login, that is a string fails with that name. Gives the slots that were sent the PIN. */
function open(slots, login?) {
  const sentTo = [];
  const give = (answer) => {
    if (typeof answer === 'string') throw new Error(answer);
    return answer;
  };
  function PKCS11() {
    return {
      load: () => undefined,
      C_Initialize: () => undefined,
      C_GetSlotList: () => [...slots.keys()],
      C_GetTokenInfo: (slot) => give(slots[slot]),
      C_OpenSession: (slot) => slot,
      C_Login: (slot) => sentTo.push(slot) && give(login),
    };
  }
  try {
    new TokenSession({ module: 'specimen.so', label: undefined, pin: '1234' }, { ...CK, PKCS11 });
    return { sentTo };
  } catch ({ message }) {
    return { sentTo, message };
  }
}

it('passes over a reader that holds another card, but not one that fails', () => {
  expect(open(['CKR_TOKEN_NOT_RECOGNIZED', READY])).toEqual({ sentTo: [1] });
  expect(open(['CKR_DEVICE_ERROR', READY])).toEqual({ sentTo: [], message: 'CKR_DEVICE_ERROR' });
});

it('shares a login that is there already, and reports any other refusal', () => {
  expect(open([READY], 'CKR_USER_ALREADY_LOGGED_IN')).toEqual({ sentTo: [0] });
  expect(open([READY], 'CKR_PIN_INCORRECT').message).toBe('CKR_PIN_INCORRECT');
});

it("does not spend the last try of the token's PIN", () => {
  expect(open([{ ...READY, flags: READY.flags | CK.CKF_USER_PIN_FINAL_TRY }])).toEqual({
    sentTo: [],
    message: expect.stringContaining('one try left'),
  });
});
