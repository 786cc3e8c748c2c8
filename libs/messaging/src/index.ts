export * from './link/gateway-port.js';
