/**
 * The Prometheus texts of several workers as one, in which each series has the label `worker`. The format wants the
 * lines of a metric together, under one description.
 */
export function mergeMetrics(reports: readonly (readonly [worker: number, text: string | undefined])[]): string {
  const metrics = new Map<string, { readonly comments: Set<string>; readonly series: string[] }>();
  for (const [worker, text = ''] of reports) {
    let name = '';
    for (const line of text.split('\n').filter(Boolean)) {
      name = /^# (?:HELP|TYPE|UNIT) (\S+)/.exec(line)?.[1] ?? name;
      const metric = metrics.get(name) ?? { comments: new Set(), series: [] };
      metrics.set(name, metric);
      if (line.startsWith('#')) {
        metric.comments.add(line);
      } else {
        const label = `{worker="${worker}"`;
        metric.series.push(
          line.replace(/\{\}?| /, (found) => ({ '{': `${label},`, '{}': `${label}}` })[found] ?? `${label}} `),
        );
      }
    }
  }
  return [...metrics.values()]
    .flatMap(({ comments, series }) => [...comments, ...series].map((line) => `${line}\n`))
    .join('');
}
