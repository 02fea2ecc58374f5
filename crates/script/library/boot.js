// The module that a worker starts with. Its exports are the entries that the gateway can run.

export { checkSyntax, load } from "./files.js";
export * from "./main.js";
export { unserved } from "./served.js";
