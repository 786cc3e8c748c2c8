// Answers without personal data, which may be kept in memory between pages.
import { QueryClient, type UseQueryResult, useQuery } from '@tanstack/react-query';
import { createContext, use } from 'react';
import { type Call, api, isPassing } from './client.js';
import { credential } from './credential.js';
import type { Me, Reader, Scenario, Scope } from './types.js';

const RETRY_MS = 3000;

export const queryClient = new QueryClient({
  defaultOptions: {
    // The gateway may be within reach when the internet is not.
    queries: {
      networkMode: 'always',
      retry: false,
      refetchInterval: ({ state }) => isPassing(state.error) && RETRY_MS,
    },
    // What was typed or dropped is forgotten with its form.
    mutations: { networkMode: 'always', gcTime: 0 },
  },
});

credential.subscribe(() => {
  queryClient.clear();
});

export function useApi<T>(path: string, query?: Call['query'], everyMs?: number): UseQueryResult<T> {
  return useQuery({
    queryKey: [path, query],
    queryFn: ({ signal }) => api<T>(path, { query, signal }),
    ...(everyMs !== undefined && { refetchInterval: everyMs }),
  });
}

export const refresh = (path: string): void => void queryClient.invalidateQueries({ queryKey: [path] });

export const useReaders = (): UseQueryResult<{ readers: Reader[] }> => useApi('v1/readers', undefined, 10_000);

export const MeContext = createContext<Me>({ id: '', scopes: [] });
export const useScope = (scope: Scope): boolean => use(MeContext).scopes.includes(scope);

/** `null` outside the demo. */
export function useScenarios(): UseQueryResult<Scenario[] | null> {
  const allowed = useScope('sessions');
  const ask = (): Promise<Scenario[] | null> =>
    api<{ scenarios: Scenario[] }>('v1/demo/scenarios').then(
      ({ scenarios }) => scenarios,
      (error: unknown) => {
        if (isPassing(error)) {
          throw error;
        }
        return null;
      },
    );
  return useQuery({ queryKey: ['scenarios'], staleTime: Infinity, queryFn: () => (allowed ? ask() : null) });
}
