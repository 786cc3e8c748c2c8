import { useComputedColorScheme, useMantineColorScheme } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import { LogOut, Moon, Sun, WifiOff } from 'lucide-react';
import { type PropsWithChildren, type ReactNode, use, useRef } from 'react';
import { Link, useLocation } from 'wouter';
import { signOut } from '../api/credential.js';
import { connection } from '../api/events.js';
import { MeContext } from '../api/queries.js';
import { useStore } from '../ui/store.js';
import logo from './logo.svg';
import type { PageEntry } from './pages.js';

export function Brand(): ReactNode {
  return (
    <div className="brand">
      <img src={logo} alt="" width={30} height={30} />
      <span>idgate</span>
    </div>
  );
}

function Account(): ReactNode {
  const { id, scopes, groups } = use(MeContext);
  const { setColorScheme } = useMantineColorScheme({ keepTransitions: true });
  const other = useComputedColorScheme() === 'dark' ? 'light' : 'dark';
  return (
    <div className="account">
      <button
        type="button"
        className="nav-item"
        onClick={() => {
          setColorScheme(other);
        }}
      >
        {other === 'dark' ? <Moon /> : <Sun />}
        <span>{other === 'dark' ? 'Dark' : 'Light'} theme</span>
      </button>
      <button
        type="button"
        className="nav-item"
        onClick={() => {
          signOut();
        }}
      >
        <LogOut />
        <span>Sign out</span>
      </button>
      <p className="who">
        <strong>{id}</strong>
        {scopes.join(', ')}
        {groups && ` at ${groups.join(', ')}`}
      </p>
    </div>
  );
}

export function Frame({ pages, children }: PropsWithChildren<{ pages: readonly PageEntry[] }>): ReactNode {
  const [location] = useLocation();
  const main = useRef<HTMLElement>(null);
  const current = pages.find(({ path }) => `${location}/`.startsWith(`${path}/`));
  const lost = useStore(connection) === 'lost';
  useDocumentTitle(current ? `${current.title} · idgate` : 'idgate');
  return (
    <div className="frame">
      <header className="sidebar">
        <button type="button" className="skip" onClick={() => main.current?.focus()}>
          Skip to the page
        </button>
        <Brand />
        <nav aria-label="Pages">
          {pages.map((page) => (
            <Link key={page.path} href={page.path} className="nav-item" aria-current={page === current && 'page'}>
              <page.icon />
              <span>{page.title}</span>
            </Link>
          ))}
        </nav>
        <Account />
      </header>
      <main ref={main} tabIndex={-1}>
        {lost && (
          <p role="alert" className="disconnected">
            <WifiOff /> Disconnected from the gateway. What you see may be out of date. Reconnecting…
          </p>
        )}
        {children}
      </main>
    </div>
  );
}
