// The root of the library: it sets the globals that scripts see, and exports the entries that the
// gateway runs. Start reading at `host.js`, `record.js` and `router.js`.

import { $app } from "./app.js";
import * as auth from "./auth.js";
import { Buffer } from "./buffer.js";
import { console } from "./console.js";
import * as cron from "./cron.js";
import * as enrich from "./enrich.js";
import * as db from "./db.js";
import * as errors from "./errors.js";
import { Event, trigger } from "./event.js";
import { $filesystem } from "./file.js";
import { builtins } from "./files.js";
import * as finders from "./finders.js";
import { Cookie } from "./headers.js";
import * as hooks from "./hooks.js";
import { entry } from "./host.js";
import { $http, FormData } from "./http.js";
import * as mail from "./mail.js";
import * as models from "./models.js";
import { Record } from "./record.js";
import { describe, handlersOf, registrar } from "./registry.js";
import { RequestInfo } from "./request.js";
import * as router from "./router.js";
import * as save from "./save.js";
import { $security } from "./security.js";
import * as system from "./system.js";
import { DateTime } from "./time.js";
import * as transaction from "./transaction.js";
import { addUnserved } from "./unserved.js";
import { Timezone } from "./zone.js";

export { aroundSignIn } from "./auth.js";
export { runCron } from "./cron.js";
export { interceptMail } from "./mail.js";
export { readRecords, transactionEnded, writeRecord } from "./record-requests.js";
export { guard, route } from "./router.js";

export const registered = entry(describe);
export const bootstrap = entry(() => trigger(new Event({ app: $app }), handlersOf("onBootstrap")));

/**
 * @type {{globals?: object, appMethods?: object, recordMethods?: object, apisMethods?: object}[]}
 */
const PARTS = [
  auth,
  cron,
  enrich,
  hooks,
  mail,
  save,
  transaction,
  finders,
  db,
  models,
  router,
  system,
];

const globals = {
  $apis: router.$apis,
  $app,
  $filepath: system.$filepath,
  $filesystem,
  $http,
  $os: system.$os,
  $security,
  ApiError: errors.ApiError,
  BadRequestError: errors.BadRequestError,
  Buffer,
  Cookie,
  DateTime,
  ForbiddenError: errors.ForbiddenError,
  FormData,
  GoError: errors.GoError,
  InternalServerError: errors.InternalServerError,
  NotFoundError: errors.NotFoundError,
  Record,
  RequestInfo,
  Timezone,
  TooManyRequestsError: errors.TooManyRequestsError,
  UnauthorizedError: errors.UnauthorizedError,
  ValidationError: errors.ValidationError,
  console,
  onBootstrap: registrar("onBootstrap"),
};

for (const part of PARTS) {
  Object.assign(globals, part.globals);
  Object.assign($app, part.appMethods);
  Object.assign(Record.prototype, part.recordMethods);
  Object.assign(router.$apis, part.apisMethods);
}
addUnserved(globals);
builtins.set("buffer", { Buffer });
Object.assign(globalThis, globals);
