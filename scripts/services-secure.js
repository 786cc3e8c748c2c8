// What `services.js start --secure` adds: a private CA, TLS, and passwords. Needs openssl.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';

/** They share one password. Only `admin` has any rights at first. */
const KAFKA_USERS = ['admin', 'idgate-gateway', 'pier-a'];

/** Makes `ca.pem`, and `server.pem` with its key, for 127.0.0.1 alone. */
export function makeCertificates(folder) {
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const issue = (name, more) => {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const args = `req -x509 ${key} -subj /CN=idgate-test-${name} -days 30 -out ${name}.pem ${more}`;
    execFileSync('openssl', args.trim().split(' '), { cwd: folder, stdio: 'pipe' });
  };
  issue('ca', '');
  issue('server', '-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE');
  const [ca, cert, key] = ['ca.pem', 'server.pem', 'server.key'].map((name) => join(folder, name));
  return { ca, cert, key };
}

/** The broker talks to itself on two plain loopback ports, as a super user. */
export function secure(dir, { host, kafkaPort, redisPort, controllerPort, internalPort }) {
  const { ca, cert, key } = makeCertificates(join(dir, 'tls'));
  const keystore = join(dir, 'tls', 'keystore.pem');
  fs.writeFileSync(keystore, Buffer.concat([fs.readFileSync(key), fs.readFileSync(cert)]));
  const password = randomBytes(16).toString('hex');
  const listeners = `SASL_SSL://${host}:${kafkaPort},PLAINTEXT://${host}:${internalPort}`;
  const login = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  return {
    properties: `
listeners=${listeners},CONTROLLER://${host}:${controllerPort}
advertised.listeners=${listeners}
listener.security.protocol.map=SASL_SSL:SASL_SSL,PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
ssl.keystore.type=PEM
ssl.keystore.location=${keystore}
sasl.enabled.mechanisms=SCRAM-SHA-512,SCRAM-SHA-256
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=${login}
listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config=${login}
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:admin;User:ANONYMOUS
`,
    format: KAFKA_USERS.flatMap((user) =>
      [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=[name=${user},password=${password}]`]),
    ),
    redis: {
      port: '0',
      'tls-port': String(redisPort),
      'tls-cert-file': cert,
      'tls-key-file': key,
      'tls-auth-clients': 'no',
      requirepass: password,
    },
    settings: {
      IDGATE_KAFKA_CA_FILE: ca,
      IDGATE_KAFKA_USERNAME: 'admin',
      IDGATE_KAFKA_PASSWORD: password,
      IDGATE_REDIS_URL: `rediss://${host}:${redisPort}`,
      IDGATE_REDIS_PASSWORD: password,
      IDGATE_REDIS_CA_FILE: ca,
    },
  };
}
