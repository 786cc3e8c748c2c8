import { type CSSVariablesResolver, createTheme } from '@mantine/core';

export const theme = createTheme({
  fontFamily: "'Inter Variable', system-ui, sans-serif",
  headings: { fontWeight: '650' },
  defaultRadius: 'md',
  primaryColor: 'blue',
  primaryShade: 6,
  respectReducedMotion: true,
  colors: {
    blue: [
      '#eff5ff',
      '#dbe8fe',
      '#bfd6fe',
      '#93bafd',
      '#7aa9fb',
      '#3b7bf6',
      '#2563eb',
      '#1d4fd8',
      '#1e42af',
      '#1e3a8a',
    ],
    dark: [
      '#e4e9f2',
      '#c2cad8',
      '#9aa6ba',
      '#74819a',
      '#33405a',
      '#273249',
      '#1b2436',
      '#141c2c',
      '#0d1421',
      '#090e18',
    ],
  },
  components: {
    Modal: { defaultProps: { centered: true, closeButtonProps: { 'aria-label': 'Close' } } },
    Table: { defaultProps: { verticalSpacing: 9, horizontalSpacing: 'md' } },
  },
});

/** Mantine's own greys and reds fall short of WCAG's contrast. */
const readable = {
  '--mantine-color-text': 'var(--ink)',
  '--mantine-color-dimmed': 'var(--muted)',
  '--mantine-color-placeholder': 'var(--muted)',
  '--mantine-color-error': 'var(--invalid-ink)',
};

export const variables: CSSVariablesResolver = () => ({ variables: {}, light: readable, dark: readable });
