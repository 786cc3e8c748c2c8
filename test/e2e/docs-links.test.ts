import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from '@jest/globals';

const names = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));
const pages = ['README.md', ...names.map((name) => `docs/${name}`)];
const prose = (page) => readFileSync(page, 'utf8').replace(/^```.*?^```/gms, '');

const anchors = (page) =>
  [...prose(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it.each(pages)('%s links only to pages, headings and source files that exist', (page) => {
  const links = [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const target = path === '' ? page : join(dirname(page), path);
    return !existsSync(target) || (anchor !== undefined && !anchors(target).includes(anchor));
  });
  const paths = [...prose(page).matchAll(/`((?:apps|libs|scripts|bench|deploy|test)\/[\w./-]+)`/g)].filter(
    ([, path]) => !existsSync(path),
  );
  expect([...links, ...paths].map(([text]) => text)).toEqual([]);
});

it('has every page in the README', () => {
  expect(pages.slice(1).filter((page) => !prose('README.md').includes(`(${page})`))).toEqual([]);
});
