import { Lock, MapPinOff } from 'lucide-react';
import { type ReactNode, Suspense, use } from 'react';
import { Redirect, Route, Router, Switch } from 'wouter';
import { useHashLocation } from 'wouter/use-hash-location';
import { credential } from '../api/credential.js';
import { MeContext, useApi, useScenarios } from '../api/queries.js';
import type { Me } from '../api/types.js';
import { Empty, Loading } from '../ui/states.js';
import { useStore } from '../ui/store.js';
import { Boundary } from './boundary.js';
import { Frame } from './frame.js';
import { DEMO, PAGES } from './pages.js';
import { SignIn, Unreachable } from './sign-in.js';

function Pages(): ReactNode {
  const { scopes } = use(MeContext);
  const scenarios = useScenarios();
  const existing = PAGES.filter((page) => page !== DEMO || scenarios.data);
  const open = existing.filter((page) => page.scopes.some((scope) => scopes.includes(scope)));
  if (!scenarios.isFetched) {
    return <Loading />;
  }
  return (
    <Frame pages={open}>
      <Switch>
        {existing.map((page) => (
          <Route<{ id?: string }> key={page.path} path={`${page.path}/:id?`}>
            {({ id }) =>
              open.includes(page) ? (
                <Boundary key={`${page.path}/${id ?? ''}`}>
                  <Suspense fallback={<Loading />}>
                    <page.View id={id} />
                  </Suspense>
                </Boundary>
              ) : (
                <Empty icon={Lock} title="Not for this credential">
                  This page needs the scope {page.scopes.join(' or ')}.
                </Empty>
              )
            }
          </Route>
        ))}
        <Route path="/">
          <Redirect to={open[0]?.path ?? '/api'} replace />
        </Route>
        <Route>
          <Empty icon={MapPinOff} title="There is no such page" />
        </Route>
      </Switch>
    </Frame>
  );
}

function SignedIn(): ReactNode {
  // Asked again and again, so that a revoked key also clears a page that asks for nothing else.
  const { data: me, error } = useApi<Me>('v1/me', undefined, 10_000);
  if (!me) {
    return error ? <Unreachable error={error} /> : <Loading />;
  }
  return (
    <MeContext value={me}>
      <Router hook={useHashLocation}>
        <Pages />
      </Router>
    </MeContext>
  );
}

export function App(): ReactNode {
  const { token, refusal } = useStore(credential);
  return token === undefined ? <SignIn refusal={refusal} /> : <SignedIn key={token} />;
}
