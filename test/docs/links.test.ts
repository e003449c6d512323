import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';

/** Folders that the tools make. Their content is not the repository's. */
const NOT_OURS = /^(\.git|\.cache|data|dist|node_modules)$/;
const INDEX = join(ROOT, 'docs/README.md');

function pagesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return NOT_OURS.test(entry.name) ? [] : pagesIn(path);
    return entry.name.endsWith('.md') ? [path] : [];
  });
}

const PAGES = pagesIn(ROOT);
const TOP_FOLDERS = readdirSync(ROOT).filter((name) => !NOT_OURS.test(name));

const proseOf = (page: string) => readFileSync(page, 'utf8').replace(/^```.*?^```/gms, '');
const captures = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), ([, captured]) => captured);

function linksOf(page: string) {
  return captures(proseOf(page), /\]\((?![a-z]+:)([^)]+)\)/g).map((written) => {
    const [path, anchor] = written.split('#');
    return { written, anchor, target: path ? join(dirname(page), path) : page };
  });
}

/** As GitHub makes them from the headings. A repeated heading gets a number. */
function anchorsOf(page: string): string[] {
  const slugs = captures(proseOf(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

const inEveryPage = (faultsOf: (page: string) => string[]) =>
  PAGES.flatMap((page) => faultsOf(page).map((fault) => `${relative(ROOT, page)}: ${fault}`));

test('every relative link leads to a file, and to a heading if it names one', () => {
  const broken = (page: string) =>
    linksOf(page)
      .filter(({ target, anchor }) => !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)))
      .map(({ written }) => written);
  expect(inEveryPage(broken)).toEqual([]);
});

test('every path in backticks exists, from the root or, in a page beside the code, from that page', () => {
  const missing = (page: string) => {
    const isBesideCode = dirname(page) !== ROOT && !page.startsWith(join(ROOT, 'docs'));
    const isOurs = (word: string) =>
      (word.includes('/') && TOP_FOLDERS.includes(word.split('/')[0])) || (isBesideCode && /(\.tsx?|\/)$/.test(word));
    return captures(proseOf(page), /`([^`]+)`/g)
      .flatMap((code) => code.split(/\s+/))
      .filter((word) => /^[\w./-]+$/.test(word) && isOurs(word))
      .filter((path) => ![ROOT, dirname(page)].some((base) => existsSync(join(base, path))));
  };
  expect(inEveryPage(missing)).toEqual([]);
});

test('the index lists every page of the manual', () => {
  const listed = [INDEX, ...linksOf(INDEX).map(({ target }) => target)];
  expect(pagesIn(join(ROOT, 'docs')).filter((page) => !listed.includes(page))).toEqual([]);
});

test('no page holds the marks of a merge conflict', () => {
  expect(inEveryPage((page) => captures(readFileSync(page, 'utf8'), /^((?:<{7}|>{7}) .*)/gm))).toEqual([]);
});
