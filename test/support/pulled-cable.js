// Preloaded into a process. From one SIGUSR2 to the next, what it sends over TCP is lost, and no socket closes.
import { Socket } from 'node:net';

const { write } = Socket.prototype;
let pulled = false;

process.on('SIGUSR2', () => (pulled = !pulled));
Socket.prototype.write = function (...args) {
  return pulled && this.remotePort !== undefined ? true : write.apply(this, args);
};
