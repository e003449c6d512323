import { defineConfig } from 'vite';

export default defineConfig({
  // Relative, so that a proxy may serve the dispatcher under a path.
  base: './',
  logLevel: 'warn',
  build: {
    outDir: '../../dist/console',
    emptyOutDir: true,
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    modulePreload: false,
    reportCompressedSize: false,
    license: { fileName: 'assets/licenses.txt' },
  },
});
