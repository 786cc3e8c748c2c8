import { z } from 'zod';
import { parseDuration } from '#runtime';

/** An option such as `"5s"`, in milliseconds. */
export function duration(least: string, most: string, usual: string): z.ZodType<number, string | undefined> {
  const remedy = `Give a time from ${least} to ${most}, such as "${usual}"`;
  return z
    .string({ error: remedy })
    .default(usual)
    .transform((text, context) => {
      try {
        return parseDuration(least, most)(text.trim());
      } catch {
        context.addIssue(remedy);
        return z.NEVER;
      }
    });
}
