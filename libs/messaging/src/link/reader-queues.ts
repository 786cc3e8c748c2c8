/** Far more than a reader's events in the time that a look-up takes. */
const MAX_FOR_A_READER = 256;
const MAX_IN_ALL = 20_000;

/** Runs each reader's tasks in order, and different readers' side by side. */
export class ReaderQueues {
  private readonly queues = new Map<string, (() => Promise<void>)[]>();
  private size = 0;

  constructor(private readonly onError: (error: unknown) => void) {}

  /** False when there is no room for the task. */
  add(reader: string, task: () => Promise<void>): boolean {
    const queue = this.queues.get(reader) ?? [];
    if (queue.length >= MAX_FOR_A_READER || this.size >= MAX_IN_ALL) {
      return false;
    }
    this.size++;
    if (queue.push(task) === 1) {
      this.queues.set(reader, queue);
      void this.drain(reader, queue);
    }
    return true;
  }

  private async drain(reader: string, queue: (() => Promise<void>)[]): Promise<void> {
    for (let task = queue[0]; task; task = queue[0]) {
      await task().catch(this.onError);
      queue.shift();
      this.size--;
    }
    this.queues.delete(reader);
  }
}
