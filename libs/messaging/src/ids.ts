/** What a Kafka topic's name can hold, since an agent's id ends one. */
export const ID_PATTERN = /^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/;

/** Whether the text can name an agent or a reader: up to 64 letters, digits, dots, dashes and underscores. */
export function isId(text: string): boolean {
  return ID_PATTERN.test(text);
}
