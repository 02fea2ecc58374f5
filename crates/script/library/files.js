// A space's own files and environment, and `require`.

/** @typedef {{exports: any}} Module */
/** @typedef {{file: string, line?: number, message: string}} LoadError */

/** Where scripts believe their files to be. */
const ROOT = "/pb_hooks";
const IS_RUN_AT_LOAD = /^[^/]+\.pb\.[jt]s$/;
const IS_OWN_SCRIPT = /^(?!(.*\/)?node_modules\/).*\.c?js$/;
const IS_ES_MODULE = /^\s*(import|export)\s/m;

const natives = /** @type {any} */ (globalThis);
/** @type {(name: string, args: string) => string} */
const host = natives.__host;
/** @type {(file: string, source: string) => any} */
const evaluate = natives.__evaluate;
delete natives.__evaluate;

/** @type {Map<string, string>} */
let files = new Map();
/** @type {Map<string, string>} */
let variables = new Map();
let loading = false;

/** @type {Map<string, Module>} By the name of the file. */
const modules = new Map();

/** What `require` gives for a name that is no file. @type {Map<string, unknown>} */
export const builtins = new Map();

/**
 * Calls the gateway. Every worker loads the files anew, so loading must have no effect outside it.
 *
 * @param {string} name @param {string} args
 */
export function callHost(name, args) {
  if (!loading) return host(name, args);
  throw new Error(`${name} is not possible while the files load: do it inside a handler`);
}
natives.__host = callHost;

export const isLoading = () => loading;

/** @param {unknown} name */
export const getenv = (name) => variables.get(String(name)) ?? "";

export const environment = () => Object.fromEntries(variables);

/** The text of one of the space's files. @param {unknown} path */
export function readFile(path) {
  return firstOf(placesOf(String(path), ""), (name) => files.get(name));
}

/**
 * The entry that runs the `*.pb.js` files in the order of their names.
 *
 * @param {string} input
 * @returns {string} A `LoadError` or null, as JSON.
 */
export function load(input) {
  const source = JSON.parse(input);
  files = new Map(Object.entries(source.files));
  variables = new Map(Object.entries(source.env));
  Object.assign(globalThis, { __hooks: ROOT, require: requireIn(""), module: { exports: {} } });
  const names = [...files.keys()].filter((name) => IS_RUN_AT_LOAD.test(name)).sort();
  loading = true;
  const error = firstFailure(names, (name, text) => {
    // The gateway needs the name in case it has to stop the file.
    host("loading", name);
    evaluate(name, text);
  });
  loading = false;
  return error;
}

/**
 * The entry that compiles the scripts which only a handler may require later. A file with `import`
 * or `export` is left alone, since it can only be meant for a browser.
 *
 * @returns {string} A `LoadError` or null, as JSON.
 */
export function checkSyntax() {
  const names = [...files.keys()].filter((name) => IS_OWN_SCRIPT.test(name));
  return firstFailure(names, (name, text) => IS_ES_MODULE.test(text) || compile(name, text));
}

/** @param {string[]} names @param {(name: string, text: string) => unknown} action */
function firstFailure(names, action) {
  for (const name of names) {
    try {
      action(name, files.get(name) ?? "");
    } catch (error) {
      return JSON.stringify(locate(error, name));
    }
  }
  return "null";
}

/**
 * Finds the innermost line of the stack that is in one of the space's files.
 *
 * @param {unknown} error @param {string} fallback
 * @returns {LoadError}
 */
function locate(error, fallback) {
  const message = String(error).slice(0, 1000).toWellFormed();
  const stack = error instanceof Error ? String(error.stack) : "";
  for (const [, inner, outer, line] of stack.matchAll(/at (?:.*? \((.+?)|(.+?)):(\d+):\d+\)?$/gm)) {
    const file = inner ?? outer;
    if (files.has(file)) return { file, line: Number(line), message };
  }
  return { file: fallback, message };
}

/**
 * The wrapper adds no line, so the numbers in errors are right.
 *
 * @param {string} name
 * @param {string} text
 */
function compile(name, text) {
  const body = text.replace(/^#!/, "//");
  return evaluate(name, `(function (exports, require, module, __filename, __dirname) {${body}\n})`);
}

/** The `require` of the files in one folder. @param {string} folder */
function requireIn(folder) {
  /** @type {Map<string, string>} Handlers require their modules on every run. */
  const resolved = new Map();
  return (/** @type {unknown} */ wanted) => {
    const path = String(wanted);
    const name = resolved.get(path) ?? firstOf(placesOf(path, folder), moduleAt);
    if (name === undefined) {
      const builtin = builtins.get(path.replace(/^node:/, ""));
      if (builtin === undefined) throw new Error(`Cannot find module ${JSON.stringify(path)}`);
      return builtin;
    }
    resolved.set(path, name);
    return (modules.get(name) ?? instantiate(name)).exports;
  };
}

/** Editors on Windows begin a file with a byte order mark. @param {string} text */
const parseFile = (text) => JSON.parse(text.replace(/^\uFEFF/, ""));

/** @param {string} name */
function instantiate(name) {
  const [text, folder] = [files.get(name) ?? "", name.split("/").slice(0, -1).join("/")];
  /** @type {Module} */
  const module = { exports: name.endsWith(".json") ? parseFile(text) : {} };
  // It is known before it has run, so that modules may require each other.
  modules.set(name, module);
  if (name.endsWith(".json")) return module;
  try {
    const paths = [`${ROOT}/${name}`, folder ? `${ROOT}/${folder}` : ROOT];
    compile(name, text).call(module.exports, module.exports, requireIn(folder), module, ...paths);
  } catch (error) {
    modules.delete(name);
    throw error;
  }
  return module;
}

/**
 * The names that a path may stand for. PocketBase resolves a handler's relative path in the folder
 * above the files, and a module's in the module's own.
 *
 * @param {string} path @param {string} folder
 */
function placesOf(path, folder) {
  const bases = path.startsWith("/") ? [""] : [`${ROOT}/${folder}`, ""];
  if (!/^\.{0,2}\//.test(path)) {
    const parts = `${ROOT}/${folder}`.split("/");
    bases.unshift(
      ...parts.map((_, up) => `${parts.slice(0, parts.length - up).join("/")}/node_modules`),
    );
  }
  const paths = bases.map((base) => `${normalize(`${base}/${path}`)}/`);
  return paths.filter((it) => it.startsWith(`${ROOT}/`)).map((it) => it.slice(ROOT.length + 1, -1));
}

/** @param {string} path */
function normalize(path) {
  const parts = [];
  for (const part of path.split("/")) {
    if (part === "..") parts.pop();
    else if (part !== "" && part !== ".") parts.push(part);
  }
  return `/${parts.join("/")}`;
}

/** The file that `require` loads for a name, by Node's rules. @param {string} name */
function moduleAt(name) {
  const inside = (/** @type {string} */ path) => normalize(`${name}/${path}`).slice(1);
  const main = parseFile(files.get(inside("package.json")) ?? "{}").main;
  const stems = [name, ...(main ? [inside(main), inside(`${main}/index`)] : []), inside("index")];
  return stems.flatMap((it) => [it, `${it}.js`, `${it}.json`]).find((it) => files.has(it));
}

/** @param {string[]} names @param {(name: string) => string | undefined} find */
function firstOf(names, find) {
  return names.map(find).find((found) => found !== undefined);
}
