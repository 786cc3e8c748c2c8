export type Sample = readonly [labels: Readonly<Record<string, string>>, value: number];

/** One metric in the Prometheus text format: a counter if its name ends in `_total`, and otherwise a gauge. */
export function renderMetric(name: string, help: string, value: number | readonly Sample[]): string {
  const samples: readonly Sample[] = typeof value === 'number' ? [[{}, value]] : value;
  const lines = samples.map(([labels, figure]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}="${text.replace(/["\\\n]/g, '_')}"`);
    return `${name}${pairs.length > 0 ? `{${pairs.join()}}` : ''} ${figure}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`;
}
