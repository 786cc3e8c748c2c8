import { Button } from '@mantine/core';
import { TriangleAlert } from 'lucide-react';
import { Component, type PropsWithChildren, type ReactNode } from 'react';
import { Empty } from '../ui/states.js';

/** Keeps the navigation when a page fails, as it does when the gateway was upgraded under an open tab. */
export class Boundary extends Component<PropsWithChildren, { failed: boolean }> {
  override state = { failed: false };

  static getDerivedStateFromError(): { failed: boolean } {
    return { failed: true };
  }

  override render(): ReactNode {
    return this.state.failed ? (
      <Empty
        icon={TriangleAlert}
        title="This page cannot be shown"
        action={<Button onClick={location.reload.bind(location)}>Reload</Button>}
      >
        The gateway may be out of reach, or have been upgraded.
      </Empty>
    ) : (
      this.props.children
    );
  }
}
