import { CircleCheck, CircleMinus, CircleX, Info, type LucideIcon, TriangleAlert } from 'lucide-react';
import type { Verdict } from '../api/types.js';

/** A colour, and the shape that says the same without it. */
export type Tone = Verdict | 'info';

export const TONE_ICONS: Readonly<Record<Tone, LucideIcon>> = {
  valid: CircleCheck,
  invalid: CircleX,
  indeterminate: TriangleAlert,
  aborted: CircleMinus,
  info: Info,
};
