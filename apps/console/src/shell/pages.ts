import {
  BookOpen,
  FileSearch,
  FlaskConical,
  History,
  type LucideIcon,
  Nfc,
  ScanFace,
  ScrollText,
  ShieldCheck,
} from 'lucide-react';
import { type ComponentType, lazy } from 'react';
import type { Scope } from '../api/types.js';

export interface PageEntry {
  readonly path: string;
  readonly title: string;
  readonly icon: LucideIcon;
  /** One of them opens the page. */
  readonly scopes: readonly Scope[];
  /** `id` is what follows the path: a reader or a session. */
  readonly View: ComponentType<{ id?: string }>;
}

const ANY: readonly Scope[] = ['sessions', 'audit', 'admin'];

const page = (
  path: string,
  title: string,
  icon: LucideIcon,
  scopes: readonly Scope[],
  load: () => Promise<{ default: PageEntry['View'] }>,
): PageEntry => ({ path, title, icon, scopes, View: lazy(load) });

export const DEMO = page('/demo', 'Demo', FlaskConical, ['sessions'], () => import('../pages/demo/page.js'));

export const PAGES = [
  DEMO,
  page('/desk', 'Desk', ScanFace, ['sessions'], () => import('../pages/desk/page.js')),
  page('/readers', 'Readers', Nfc, ['sessions', 'admin'], () => import('../pages/readers/page.js')),
  page('/sessions', 'Sessions', History, ['sessions'], () => import('../pages/sessions/page.js')),
  page('/audit', 'Audit', ScrollText, ['audit'], () => import('../pages/audit/page.js')),
  page('/trust', 'Trust', ShieldCheck, ANY, () => import('../pages/trust/page.js')),
  page('/verify', 'Verify a file', FileSearch, ['sessions'], () => import('../pages/verify/page.js')),
  page('/api', 'API', BookOpen, [...ANY, 'personal-data'], () => import('../pages/reference/page.js')),
];
