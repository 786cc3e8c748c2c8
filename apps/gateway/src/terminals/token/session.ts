// A PKCS #11 session. Every call blocks, so it runs only in the child process of `host.ts`.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import type { CvAlgorithm } from '#pki';
import type { TokenKeySpec, TokenLogin, TokenOperations, TokenPublicKey } from './messages.js';

type Handle = Buffer;
type Attributes = Partial<Record<`CKA_${string}`, boolean | number | string | Buffer>>;
type Template = { type: number; value?: unknown }[];

/** The part of pkcs11js that is used. Its own types are missing wherever the optional package is. */
interface Library {
  load(path: string): void;
  C_Initialize(): void;
  C_GetSlotList(withToken: boolean): Handle[];
  C_GetTokenInfo(slot: Handle): { label: string; flags: number };
  C_OpenSession(slot: Handle, flags: number): Handle;
  C_Login(session: Handle, user: number, pin: string): void;
  C_FindObjectsInit(session: Handle, template: Template): void;
  C_FindObjects(session: Handle, count: number): Handle[];
  C_FindObjectsFinal(session: Handle): void;
  C_GetAttributeValue(session: Handle, object: Handle, template: Template): { value: Buffer }[];
  C_GenerateKeyPair(
    session: Handle,
    mechanism: object,
    publicKey: Template,
    privateKey: Template,
  ): { publicKey: Handle };
  C_SignInit(session: Handle, mechanism: object, key: Handle): void;
  C_Sign(session: Handle, data: Buffer, room: Buffer): Buffer;
}
type Binding = { PKCS11: new () => Library } & Record<`CK${string}`, number>;

const MAX_SIGNATURE_BYTES = 1024;
const RSA_EXPONENT = Buffer.of(1, 0, 1);

/** A module for smart cards also shows the readers that hold some other card. */
const FOREIGN_SLOT = ['CKR_TOKEN_NOT_RECOGNIZED', 'CKR_TOKEN_NOT_PRESENT', 'CKR_DEVICE_REMOVED'];

/** pkcs11js has the name of a return value as its error's message. */
function tolerating<T>(names: readonly string[], call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (names.includes((error as Error).message)) {
      return undefined;
    }
    throw error;
  }
}

function loadBinding(): Binding {
  try {
    return createRequire(import.meta.url)('pkcs11js') as Binding;
  } catch {
    throw new Error(
      'the optional package pkcs11js is missing or not compiled. Install a C++ compiler, make and Python ' +
        '(Debian: apt-get install g++ make python3), then run "npm install pkcs11js && npm rebuild pkcs11js" where idgate is installed',
    );
  }
}

export class TokenSession implements Omit<TokenOperations, 'open'> {
  private readonly library: Library;
  private readonly session: Handle;
  private readonly privateKeys = new Map<string, Handle>();

  constructor(
    { module, label, pin }: TokenLogin,
    private readonly binding = loadBinding(),
  ) {
    this.library = new binding.PKCS11();
    try {
      this.library.load(module);
    } catch (cause) {
      throw new Error(`IDGATE_PKCS11_MODULE cannot be loaded: ${(cause as Error).message}`, { cause });
    }
    this.library.C_Initialize();
    const { slot, flags } = this.findToken(label);
    const writable = flags & this.ck('CKF_WRITE_PROTECTED') ? 0 : this.ck('CKF_RW_SESSION');
    this.session = this.library.C_OpenSession(slot, this.ck('CKF_SERIAL_SESSION') | writable);
    if (pin !== undefined) {
      this.logIn(pin, flags);
    } else if (flags & this.ck('CKF_LOGIN_REQUIRED')) {
      throw new Error('it needs a PIN: set IDGATE_PKCS11_PIN');
    }
  }

  private logIn(pin: string, flags: number): void {
    // Each restart of each gateway costs a try of a wrong PIN.
    if (flags & this.ck('CKF_USER_PIN_FINAL_TRY')) {
      throw new Error("its PIN has one try left, which is not risked. Log in once with the vendor's tool");
    }
    tolerating(['CKR_USER_ALREADY_LOGGED_IN'], () => {
      this.library.C_Login(this.session, this.ck('CKU_USER'), pin);
    });
  }

  private ck(name: `CK${string}`): number {
    const value = this.binding[name];
    if (value === undefined) {
      throw new Error(`pkcs11js has no ${name}`);
    }
    return value;
  }

  private template(attributes: Attributes): Template {
    return Object.entries(attributes).map(([name, value]) => ({ type: this.ck(name as `CKA_${string}`), value }));
  }

  private findToken(label: string | undefined): { slot: Handle; flags: number } {
    const tokens = this.library
      .C_GetSlotList(true)
      .flatMap((slot) => tolerating(FOREIGN_SLOT, () => ({ ...this.library.C_GetTokenInfo(slot), slot })) ?? [])
      .filter(({ flags }) => flags & this.ck('CKF_TOKEN_INITIALIZED'))
      .map((token) => ({ ...token, label: token.label.replace(/[\0 ]+$/, '') }));
    const [token, other] = tokens.filter((each) => label === undefined || each.label === label);
    if (!token || other) {
      const labels = tokens.map((each) => `"${each.label}"`).join(', ');
      throw new Error(labels ? `IDGATE_PKCS11_TOKEN must name one of ${labels}` : 'the module shows no token');
    }
    return token;
  }

  private find(attributes: Attributes): Handle[] {
    this.library.C_FindObjectsInit(this.session, this.template(attributes));
    const found: Handle[] = [];
    for (let batch; (batch = this.library.C_FindObjects(this.session, 64)).length > 0;) {
      found.push(...batch);
    }
    this.library.C_FindObjectsFinal(this.session);
    return found;
  }

  private readPublicKey(type: 'ec' | 'rsa', object: Handle): TokenPublicKey {
    const read = (name: `CKA_${string}`): Buffer =>
      this.library.C_GetAttributeValue(this.session, object, [{ type: this.ck(name) }])[0]?.value ?? Buffer.alloc(0);
    return type === 'ec'
      ? { type, id: read('CKA_ID'), parameters: read('CKA_EC_PARAMS'), point: read('CKA_EC_POINT') }
      : { type, id: read('CKA_ID'), modulus: read('CKA_MODULUS'), exponent: read('CKA_PUBLIC_EXPONENT') };
  }

  list(): TokenPublicKey[] {
    return (['ec', 'rsa'] as const).flatMap((type) =>
      this.find({ CKA_CLASS: this.ck('CKO_PUBLIC_KEY'), CKA_KEY_TYPE: this.ck(`CKK_${type.toUpperCase()}`) }).map(
        (object) => this.readPublicKey(type, object),
      ),
    );
  }

  /** The private key can sign, and do nothing else, and never leaves the token. */
  generate({ spec, id, label }: { spec: TokenKeySpec; id: Buffer; label: string }): TokenPublicKey {
    const common = { CKA_TOKEN: true, CKA_ID: id, CKA_LABEL: label };
    const size =
      spec.type === 'ec'
        ? { CKA_EC_PARAMS: spec.curve }
        : { CKA_MODULUS_BITS: spec.bits, CKA_PUBLIC_EXPONENT: RSA_EXPONENT };
    const guarded = { CKA_PRIVATE: true, CKA_SENSITIVE: true, CKA_EXTRACTABLE: false };
    const { publicKey } = this.library.C_GenerateKeyPair(
      this.session,
      { mechanism: this.ck(spec.type === 'ec' ? 'CKM_EC_KEY_PAIR_GEN' : 'CKM_RSA_PKCS_KEY_PAIR_GEN') },
      this.template({ ...common, ...size, CKA_VERIFY: true }),
      this.template({
        ...common,
        ...guarded,
        CKA_SIGN: true,
        CKA_DECRYPT: false,
        CKA_UNWRAP: false,
        CKA_DERIVE: false,
      }),
    );
    return this.readPublicKey(spec.type, publicKey);
  }

  private mechanism({ scheme, hash }: CvAlgorithm): object {
    const digest = hash.toUpperCase();
    if (scheme !== 'rsa-pss') {
      return { mechanism: this.ck(scheme === 'ecdsa' ? 'CKM_ECDSA' : `CKM_${digest}_RSA_PKCS`) };
    }
    const parameter = {
      type: this.ck('CK_PARAMS_RSA_PSS'),
      hashAlg: this.ck(hash === 'sha1' ? 'CKM_SHA_1' : `CKM_${digest}`),
      mgf: this.ck(`CKG_MGF1_${digest}`),
      saltLen: createHash(hash).digest().length,
    };
    return { mechanism: this.ck(`CKM_${digest}_RSA_PKCS_PSS`), parameter };
  }

  sign({ id, algorithm, data }: { id: Buffer; algorithm: CvAlgorithm; data: Buffer }): Buffer {
    const name = id.toString('hex');
    const key = this.privateKeys.get(name) ?? this.find({ CKA_CLASS: this.ck('CKO_PRIVATE_KEY'), CKA_ID: id })[0];
    if (!key) {
      throw new Error(`it has no private key with the id ${name}`);
    }
    this.privateKeys.set(name, key);
    this.library.C_SignInit(this.session, this.mechanism(algorithm), key);
    return this.library.C_Sign(this.session, data, Buffer.alloc(MAX_SIGNATURE_BYTES));
  }
}
