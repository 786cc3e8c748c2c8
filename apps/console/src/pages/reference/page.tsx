// The API reference, drawn from the gateway's own /openapi.json.
import { Accordion, Button } from '@mantine/core';
import { SearchX } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useApi } from '../../api/queries.js';
import { SearchBox, matches } from '../../ui/data-table.js';
import { label } from '../../ui/format.js';
import { Page, Panel } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import { Fields, type Schema, SchemasContext } from './schema.js';

type Content = Readonly<Record<string, { readonly schema?: Schema }>>;

interface Operation {
  readonly summary: string;
  readonly 'x-scopes'?: readonly string[];
  readonly parameters?: readonly { name: string; required?: boolean; description?: string; schema?: Schema }[];
  readonly requestBody?: { readonly content: Content };
  readonly responses: Readonly<Record<string, { readonly description: string; readonly content?: Content }>>;
}

interface OpenApi {
  readonly paths: Readonly<Record<string, Readonly<Record<string, Operation>>>>;
  readonly components: { readonly schemas: Readonly<Record<string, Schema>> };
}

type Route = Operation & { readonly method: string; readonly path: string };

const sectionOf = ({ path }: Route): string => label(/^\/v1\/([^/]+)/.exec(path)?.[1] ?? 'operations');

function curlOf({ method, path, requestBody, 'x-scopes': scopes }: Route): string {
  const url = new URL('..', location.href).href + path.slice(1);
  const parts = [
    method !== 'GET' && `-X ${method}`,
    scopes && '-H "Authorization: Bearer $KEY"',
    requestBody && '--json @body.json',
  ];
  return ['curl', ...parts, `'${url}'`].filter(Boolean).join(' ');
}

function Details({ route }: { route: Route }): ReactNode {
  const { parameters = [], requestBody, responses } = route;
  const asSchema = {
    properties: Object.fromEntries(
      parameters.map(({ name, description, schema }) => [name, { description, ...schema }]),
    ),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
  const body = requestBody?.content['application/json']?.schema;
  const [[status, success] = [], ...failures] = Object.entries(responses);
  const [[mediaType, answer] = []] = Object.entries(success?.content ?? {});
  return (
    <div className="stack operation">
      <pre>{curlOf(route)}</pre>
      <div className="halves">
        <div>
          <h4>Needs</h4>
          <p>{route['x-scopes'] ? `The scope ${route['x-scopes'].join(' or ')}` : 'No credential'}</p>
          {parameters.length > 0 && <h4>Parameters</h4>}
          {parameters.length > 0 && <Fields schema={asSchema} />}
          {body && <h4>Body</h4>}
          {body && <Fields schema={body} />}
        </div>
        <div>
          <h4>
            Answer: {status} {mediaType}
          </h4>
          {answer?.schema && <Fields schema={answer.schema} />}
          {failures.length > 0 && <h4>Problems</h4>}
          {failures.map(([code, { description }]) => (
            <p key={code}>
              <code>{code}</code> <span className="muted">{description}</span>
            </p>
          ))}
        </div>
      </div>
    </div>
  );
}

function Section({ name, routes }: { name: string; routes: readonly Route[] }): ReactNode {
  const [open, setOpen] = useState<string[]>([]);
  return (
    <Panel title={name} flush>
      <Accordion multiple order={3} value={open} onChange={setOpen} transitionDuration={0}>
        {routes.map((route) => {
          const id = `${route.method}-${route.path}`;
          return (
            <Accordion.Item key={id} value={id}>
              <Accordion.Control>
                <span className="route">
                  <b data-method={route.method}>{route.method}</b> <code>{route.path}</code>{' '}
                  <span className="muted">{route.summary}</span>
                </span>
              </Accordion.Control>
              <Accordion.Panel>{open.includes(id) && <Details route={route} />}</Accordion.Panel>
            </Accordion.Item>
          );
        })}
      </Accordion>
    </Panel>
  );
}

export default function ReferencePage(): ReactNode {
  const [search, setSearch] = useState('');
  const actions = (
    <>
      <SearchBox name="Find a route" value={search} onChange={setSearch} />
      <Button variant="default" component="a" href="../openapi.json" download>
        openapi.json
      </Button>
    </>
  );
  return (
    <Page
      title="API reference"
      about="Everything that this console does, your own systems can do too."
      actions={actions}
    >
      <Loaded query={useApi<OpenApi>('openapi.json')}>
        {({ paths, components }) => {
          const routes = Object.entries(paths)
            .flatMap(([path, methods]) =>
              Object.entries(methods).map(([method, operation]) => ({
                ...operation,
                path,
                method: method.toUpperCase(),
              })),
            )
            .filter(({ method, path, summary }) => matches(search, method, path, summary));
          return (
            <SchemasContext value={components.schemas}>
              {routes.length === 0 && <Empty icon={SearchX} title="No route matches" />}
              {[...new Set(routes.map(sectionOf))].map((name) => (
                <Section
                  key={name}
                  name={name === 'Me' ? 'Credential' : name}
                  routes={routes.filter((route) => sectionOf(route) === name)}
                />
              ))}
            </SchemasContext>
          );
        }}
      </Loaded>
    </Page>
  );
}
