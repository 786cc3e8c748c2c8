/** Settles as `work` does, or rejects with `late()` when that takes longer than `ms`. It keeps no process alive. */
export async function within<T>(ms: number, work: Promise<T> | T, late: () => Error): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(late());
    }, ms).unref();
  });
  try {
    return await Promise.race([work, deadline]);
  } finally {
    clearTimeout(timer);
  }
}
