import { type ReactNode, createContext, use, useState } from 'react';

export interface Schema {
  readonly $ref?: string;
  readonly type?: string;
  readonly format?: string;
  readonly description?: string;
  readonly enum?: readonly unknown[];
  readonly items?: Schema;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly allOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
}

type Schemas = Readonly<Record<string, Schema>>;
export const SchemasContext = createContext<Schemas>({});

function resolved(schema: Schema, schemas: Schemas): Schema {
  const target = schema.allOf?.[0] ?? schemas[schema.$ref?.split('/').pop() ?? ''];
  return target ? { ...resolved(target, schemas), ...schema, $ref: undefined, allOf: undefined } : schema;
}

function typeOf(given: Schema, schemas: Schemas): string {
  const { type = 'any', format, items, enum: values, anyOf, oneOf = anyOf } = resolved(given, schemas);
  const choices = values?.map(String) ?? oneOf?.map((each) => typeOf(each, schemas));
  return choices ? [...new Set(choices)].join(' | ') : items ? `list of ${typeOf(items, schemas)}` : (format ?? type);
}

/** The objects that a value can be, or be a list of. */
function shapesOf(given: Schema, schemas: Schemas): Schema[] {
  const schema = resolved(given, schemas);
  const inner = schema.items ? [schema.items] : (schema.oneOf ?? schema.anyOf ?? []);
  return schema.properties ? [schema] : inner.flatMap((each) => shapesOf(each, schemas));
}

function Field({ name, schema, required }: { name: string; schema: Schema; required?: boolean }): ReactNode {
  const schemas = use(SchemasContext);
  const [open, setOpen] = useState(false);
  const { description } = resolved(schema, schemas);
  return (
    <li>
      <code>{name}</code>{' '}
      <span className="muted">
        {typeOf(schema, schemas)}
        {required ? '' : ', optional'}
      </span>
      {description && <p>{description}</p>}
      {shapesOf(schema, schemas).length > 0 && (
        <details
          onToggle={(event) => {
            setOpen(event.currentTarget.open);
          }}
        >
          <summary>Its fields</summary>
          {open && <Fields schema={schema} />}
        </details>
      )}
    </li>
  );
}

export function Fields({ schema }: { schema: Schema }): ReactNode {
  return shapesOf(schema, use(SchemasContext)).map(({ properties = {}, required }, i) => (
    <div key={i}>
      {i > 0 && <p className="muted">or</p>}
      <ul className="fields">
        {Object.entries(properties).map(([name, field]) => (
          <Field key={name} name={name} schema={field} required={required?.includes(name)} />
        ))}
      </ul>
    </div>
  ));
}
