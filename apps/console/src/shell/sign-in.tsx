import { Button, Code, PasswordInput, Stack, Text, Title } from '@mantine/core';
import { type PropsWithChildren, type ReactNode, useState } from 'react';
import { signIn, signOut } from '../api/credential.js';
import { Failure, Notice } from '../ui/states.js';
import { Brand } from './frame.js';

function Door({ title, children }: PropsWithChildren<{ title: string }>): ReactNode {
  return (
    <main className="door">
      <Brand />
      <Stack className="panel door-panel">
        <Title order={1} size="h3">
          {title}
        </Title>
        {children}
      </Stack>
    </main>
  );
}

export function SignIn({ refusal }: { refusal?: string }): ReactNode {
  const [key, setKey] = useState('');
  return (
    <Door title="Sign in to the console">
      {refusal && (
        <Notice tone="invalid" title="The credential was refused">
          {refusal}
        </Notice>
      )}
      <form
        onSubmit={(event) => {
          event.preventDefault();
          signIn(key);
        }}
      >
        <PasswordInput
          label="API key or access token"
          size="md"
          autoFocus
          autoComplete="off"
          required
          withAsterisk={false}
          value={key}
          onChange={(event) => {
            setKey(event.currentTarget.value);
          }}
        />
        <Button type="submit" size="md" mt="md" fullWidth>
          Sign in
        </Button>
      </form>
      <Text size="sm" c="dimmed">
        An operator makes a key with <Code>idgate key create NAME</Code>. It stays in this tab until you close it.
      </Text>
    </Door>
  );
}

export function Unreachable({ error }: { error: Error }): ReactNode {
  return (
    <Door title="Cannot sign in">
      <Failure error={error} />
      <Button
        variant="default"
        onClick={() => {
          signOut();
        }}
      >
        Use another credential
      </Button>
    </Door>
  );
}
