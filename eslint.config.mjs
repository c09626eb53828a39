import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const TYPESCRIPT = ['.ts', '.mts', '.cts'];
const UNUSED = { argsIgnorePattern: '^_', ignoreRestSiblings: true };

/** The parts of `src`, lowest first. Each may import only from those before it, even types. */
const LAYERS = [
  ...['errors.ts', 'memory.ts', 'values.ts', 'wording.ts', 'promise.ts', 'immutable-base.ts'],
  ...['types', 'json.ts', 'database', 'spec', 'plan', 'reads', 'writes', 'relations', 'request'],
  ...[
    'mapper',
    'plugins',
    'registry.ts',
    'options.ts',
    'atlas.ts',
    'atlas-function.ts',
    'index.ts',
  ],
  ...['index.mts', 'errors.mts', 'drift.ts', 'cli'],
];
const SOURCE = join(import.meta.dirname, 'src');
const unplaced = readdirSync(SOURCE).filter((name) => /^\w/.test(name) && !LAYERS.includes(name));
if (unplaced.length > 0) throw new Error(`Add to LAYERS: ${unplaced.join(', ')}`);
const zones = LAYERS.slice(0, -1).map((name, index) => ({
  target: join(SOURCE, name),
  from: LAYERS.slice(index + 1).map((above) => join(SOURCE, above)),
  message: 'A part may import only from the layers below it.',
}));

export default defineConfig(
  globalIgnores(['**/dist/', '**/.tmp/', 'coverage/', 'docs/api/']),
  {
    extends: [js.configs.recommended],
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'no-unused-vars': ['error', UNUSED],
      'prefer-const': 'error',
    },
  },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  {
    files: ['**/*.{ts,mts,cts}'],
    extends: [tseslint.configs.recommended],
    rules: { '@typescript-eslint/no-unused-vars': ['error', UNUSED] },
  },
  {
    // These files are only compiled, so their values go unused and their style is under test.
    files: ['test/types/**/*.ts'],
    rules: {
      '@typescript-eslint/no-unused-expressions': 'off',
      '@typescript-eslint/no-unused-vars': 'off',
      'no-useless-assignment': 'off',
      'prefer-rest-params': 'off',
    },
  },
  {
    files: ['src/**/*.{ts,mts}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': TYPESCRIPT,
      'import-x/parsers': { '@typescript-eslint/parser': TYPESCRIPT },
      'import-x/resolver-next': [
        createNodeResolver({
          extensions: [...TYPESCRIPT, '.js'],
          extensionAlias: { '.js': ['.ts', '.js'] },
        }),
      ],
    },
    rules: {
      // Marking type imports is what lets `no-cycle` tell them from run-time ones.
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/no-import-type-side-effects': 'error',
      'import-x/no-restricted-paths': ['error', { zones }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      // The result types are built by intersection, where `{}` means "nothing yet".
      '@typescript-eslint/no-empty-object-type': 'off',
      '@typescript-eslint/no-generated-empty-object-type': 'off',
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unused-vars': ['error', UNUSED],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    // A query has subqueries, so the functions that plan them call each other.
    files: ['src/plan/**'],
    rules: { 'import-x/no-cycle': 'off' },
  },
);
