import { TappedBus } from '../../libs/messaging/src/testing/tapped-bus.js';
import { mdocSuite } from '../support/mdoc-suite.js';

const bus = new TappedBus();

mdocSuite({
  env: {},
  connect: async () => bus,
  carried: async () =>
    bus.published.map(({ topic, key, headers, value }) => ({
      topic,
      fields: [key, ...Object.entries(headers).flat(), value].map((field) => Buffer.from(field)),
    })),
});
