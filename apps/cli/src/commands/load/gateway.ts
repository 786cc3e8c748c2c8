// The process of a gateway that `idgate load` starts. It stops when that command is gone, however it went.
import { runGateway } from '../gateway/run.js';

process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
process.channel?.unref();
await runGateway('gateway', {});
