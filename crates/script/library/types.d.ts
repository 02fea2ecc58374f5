// What Postern serves to hook files. `postern hooks types` prints this file.
// Put `/// <reference path="types.d.ts" />` at the top of a hook file, and an editor will use it.

declare namespace postern {
  type Dict<Value = any> = { [key: string]: Value };
  /** A collection, its name or its id. */
  type CollectionRef = Collection | string;
  type Bytes = number[] | Uint8Array;
  /** Call `e.next()` to go on. Throw to refuse. */
  type Handler<E> = (e: E) => unknown;

  /**
   * The space's data, with a superuser's access. A finder of one record throws if there is none.
   */
  interface App {
    findRecordById(collection: CollectionRef, id: string): Record;
    findRecordsByIds(collection: CollectionRef, ids: string[]): Record[];
    /** Write values as `{:name}`, and give them in `params`. A limit of 0 is none. */
    findRecordsByFilter(
      collection: CollectionRef,
      filter: string,
      sort?: string,
      limit?: number,
      offset?: number,
      ...params: Dict[]
    ): Record[];
    findFirstRecordByFilter(collection: CollectionRef, filter: string, ...params: Dict[]): Record;
    findFirstRecordByData(collection: CollectionRef, field: string, value: unknown): Record;
    findAuthRecordByEmail(collection: CollectionRef, email: string): Record;
    findAllRecords(collection: CollectionRef, ...conditions: (Expression | null)[]): Record[];
    countRecords(collection: CollectionRef, ...conditions: (Expression | null)[]): number;
    /** Loads relations such as `author.team`. Returns the error of each path that fails. */
    expandRecord(record: Record, paths: string[], fetch?: Fetch | null): Dict<Error>;
    expandRecords(records: Record[], paths: string[], fetch?: Fetch | null): Dict<Error>;
    /** `rule` is one of the rules of the record's collection. */
    canAccessRecord(record: Record, info: RequestInfo, rule: string | null): boolean;
    findCollectionByNameOrId(name: string): Collection;
    findCachedCollectionByNameOrId(name: string): Collection;
    findAllCollections(...types: Collection["type"][]): Collection[];
    hasTable(name: string): boolean;
    /** A copy of the settings, without their secrets. Give it to `save` to change them. */
    settings(): Settings;
    logger(): Logger;
    store(): Store;
    isDev(): false;
  }

  type Fetch = (collection: Collection, ids: string[]) => Record[];

  /** A condition that `$dbx` makes. */
  interface Expression {}

  interface Settings extends Dict {
    meta: { appName: string; appURL: string; senderName: string; senderAddress: string };
  }

  /** After the message come keys and values, in turn. */
  interface Logger {
    debug(message: string, ...pairs: unknown[]): void;
    info(message: string, ...pairs: unknown[]): void;
    warn(message: string, ...pairs: unknown[]): void;
    error(message: string, ...pairs: unknown[]): void;
    with(...pairs: unknown[]): Logger;
    withGroup(name: string): Logger;
  }

  /** JSON values that one node keeps in memory for the space. */
  interface Store {
    get(key: string): any;
    getOk(key: string): [any, boolean];
    getAll(): Dict;
    getOrSet<T>(key: string, make: () => T): T;
    has(key: string): boolean;
    set(key: string, value: unknown): void;
    /** Changes a value atomically. `change` may run more than once. */
    setFunc(key: string, change: (old: any) => unknown): void;
    setIfLessThanLimit(key: string, value: unknown, limit: number): boolean;
    remove(key: string): void;
    removeAll(): void;
    reset(values?: Dict): void;
    values(): any[];
    length(): number;
  }

  /** It also has the other keys that the API shows. A script cannot change it. */
  interface Collection extends Dict {
    id: string;
    name: string;
    type: "base" | "auth" | "view";
    scope: "space" | "project";
    listRule: string | null;
    viewRule: string | null;
    createRule: string | null;
    updateRule: string | null;
    deleteRule: string | null;
    fields: Field[] & {
      getByName(name: string): Field | null;
      getById(id: string): Field | null;
      fieldNames(): string[];
      asMap(): Dict<Field>;
    };
    isAuth(): boolean;
    isBase(): boolean;
    isView(): boolean;
  }

  interface Field extends Dict {
    id: string;
    name: string;
    hidden: boolean;
    type(): string;
    isMultiple(): boolean;
  }

  interface Record {
    id: string;
    collection(): Collection;
    isNew(): boolean;
    markAsNew(): void;
    markAsNotNew(): void;
    baseFilesPath(): string;
    /** A date is a `DateTime`. A JSON field is the bytes of its text: give it to `JSON.parse`. */
    get(key: string): any;
    getString(key: string): string;
    getBool(key: string): boolean;
    getInt(key: string): number;
    getFloat(key: string): number;
    getDateTime(key: string): DateTime;
    getGeoPoint(key: string): { lon: number; lat: number };
    getStringSlice(key: string): string[];
    getUnsavedFiles(key: string): File[];
    unmarshalJSONField(key: string, into: object): void;
    /**
     * Casts the value to the field's type. The key may have a modifier: `count+`, `+tags`, `tags-`.
     */
    set(key: string, value: unknown): void;
    /** Like `set`, but it also sets an autodate field. */
    setRaw(key: string, value: unknown): void;
    load(values: Dict): void;
    fieldsData(): Dict;
    /** What has been set under keys that name no field. */
    customData(): Dict;
    /** The record as it was read. */
    original(): Record;
    fresh(): Record;
    clone(): Record;
    expand(): Dict<Record | Record[]>;
    expandedOne(relation: string): Record | null;
    expandedAll(relation: string): Record[];
    setExpand(expand: Dict<Record | Record[]>): void;
    mergeExpand(expand: Dict<Record | Record[]>): void;
    /** What a client would be sent. */
    publicExport(): Dict;
    hide(...keys: string[]): this;
    unhide(...keys: string[]): this;
    withCustomData(shown: boolean): this;
    ignoreEmailVisibility(ignored: boolean): this;
    isSuperuser(): boolean;
    email(): string;
    setEmail(email: string): void;
    emailVisibility(): boolean;
    setEmailVisibility(visible: boolean): void;
    verified(): boolean;
    setVerified(verified: boolean): void;
    setPassword(password: string): void;
  }

  /** What `DateTime` and `Time` share. A duration is in nanoseconds. */
  interface Instant {
    isZero(): boolean;
    unix(): number;
    add(duration: number): this;
    addDate(years: number, months: number, days: number): this;
    sub(other: this): Duration;
    compare(other: this): number;
    before(other: this): boolean;
    after(other: this): boolean;
    equal(other: this): boolean;
    string(): string;
  }

  /** In arithmetic it is its number of nanoseconds. */
  type Duration = number & {
    [unit in "milliseconds" | "seconds" | "minutes" | "hours"]: () => number;
  };

  interface DateTime extends Instant {
    time(): Time;
  }

  interface Time extends Instant {
    unixMilli(): number;
    year(): number;
    /** January is 1. */
    month(): number;
    day(): number;
    /** Sunday is 0. */
    weekday(): number;
    hour(): number;
    minute(): number;
    second(): number;
    utc(): Time;
    in(zone: Timezone): Time;
    /** The layout shows how `Mon Jan 2 15:04:05 MST 2006` would look. */
    format(layout: string): string;
  }

  /** Content to give to `toString` or `toBytes`. */
  interface Reader {
    close(): void;
  }

  /** Set a file field to it, to store it. It lasts for one request. */
  interface File {
    readonly name: string;
    readonly originalName: string;
    readonly size: number;
    readonly reader: { open(): Reader };
  }

  interface FileHeader {
    filename: string;
    size: number;
    open(): Reader;
  }

  /** Headers, or the parameters of a query or a form. A missing key reads as `""`. */
  interface Values {
    get(key: string): string;
    values(key: string): string[];
    has(key: string): boolean;
    set(key: string, value: string): void;
    add(key: string, value: string): void;
    del(key: string): void;
    encode(): string;
  }

  interface Request {
    method: string;
    /** The route that matched, such as `GET /api/hello/{name}`. */
    pattern: string;
    host: string;
    /** Without the space's prefix. */
    url: { path: string; rawQuery: string; query(): Values; string(): string };
    /** Without the headers that hold a key of the gateway. */
    header: Values;
    contentLength: number;
    body: Reader;
    multipartForm: { value: Values; file: Dict<FileHeader[]> };
    pathValue(name: string): string;
    formValue(key: string): string;
    postFormValue(key: string): string;
    formFile(key: string): [Reader, FileHeader];
    /** Throws if there is none. */
    cookie(name: string): Cookie;
    cookies(): Cookie[];
    userAgent(): string;
    referer(): string;
  }

  interface Event {
    app: App;
    /** Runs the rest of the chain. */
    next(): void;
  }

  interface RequestEvent extends Event {
    /** The event itself. */
    requestEvent: RequestEvent;
    request: Request;
    response: {
      header(): Values;
      writeHeader(status: number): void;
      write(data: string | Bytes): void;
    };
    /** Null for a guest. A middleware may set it. */
    auth: Record | null;
    hasSuperuserAuth(): boolean;
    realIP(): string;
    remoteIP(): string;
    requestInfo(): RequestInfo;
    /** Reads the body into a `DynamicModel` or an object. */
    bindBody(into: object): void;
    /** Throws if there are none. */
    findUploadedFiles(key: string): File[];
    /** Values for later handlers of the same request. */
    get(key: string): any;
    set(key: string, value: unknown): void;
    getAll(): Dict;
    setAll(values: Dict): void;
    json(status: number, data: unknown): void;
    string(status: number, text: string): void;
    html(status: number, text: string): void;
    blob(status: number, contentType: string, data: string | Bytes): void;
    stream(status: number, contentType: string, data: Reader): void;
    noContent(status: number): void;
    redirect(status: number, url: string): void;
    setCookie(cookie: Partial<Cookie>): void;
    written(): boolean;
    status(): number;
    /** Throw or return the result. */
    error(status: number, message?: string, faults?: unknown): ApiError;
    badRequestError(message?: string, faults?: unknown): ApiError;
    unauthorizedError(message?: string, faults?: unknown): ApiError;
    forbiddenError(message?: string, faults?: unknown): ApiError;
    notFoundError(message?: string, faults?: unknown): ApiError;
    tooManyRequestsError(message?: string, faults?: unknown): ApiError;
    internalServerError(message?: string, faults?: unknown): ApiError;
  }

  interface Apis {
    /** With names, the caller must be of one of those collections. */
    requireAuth(...collections: string[]): Middleware;
    requireGuestOnly(): Middleware;
    requireSuperuserAuth(): Middleware;
    /** The caller's id must be the path value of that name, by default `id`. */
    requireSuperuserOrOwnerAuth(pathValue?: string): Middleware;
    /** Refuses a larger `Content-Length`. */
    bodyLimit(bytes: number): Middleware;
    gzip(): Middleware;
    skipSuccessActivityLog(): Middleware;
  }

  interface HttpRequest {
    url: string;
    method?: string;
    headers?: Dict<string>;
    body?: string | Bytes | Reader | FormData;
    /** In seconds. */
    timeout?: number;
  }

  interface HttpReply {
    statusCode: number;
    headers: Dict<string[]>;
    cookies: Dict<Cookie>;
    body: number[];
    /** The body as text. */
    raw: string;
    /** Null unless the body is JSON. */
    json: any;
  }

  type StatusError = new (message?: string, faults?: unknown) => ApiError;
}

declare const $app: postern.App;
declare const $apis: postern.Apis;
/** Only public hosts can be reached, unless the operator allows others. */
declare const $http: { send(request: postern.HttpRequest): postern.HttpReply };

declare const $os: {
  /** A variable of the space's `env`, or `""`. */
  getenv(name: string): string;
  /** One of the space's hook files. */
  readFile(path: string): number[];
};

declare const $filesystem: {
  fileFromBytes(content: string | postern.Bytes, name: string): postern.File;
  fileFromMultipart(header: postern.FileHeader): postern.File;
  fileFromURL(url: string): postern.File;
};

declare const $filepath: {
  join(...parts: string[]): string;
  clean(path: string): string;
  base(path: string): string;
  dir(path: string): string;
  ext(path: string): string;
  isAbs(path: string): boolean;
};

/** Digests are in hex. */
declare const $security: {
  md5(text: string): string;
  sha256(text: string): string;
  sha512(text: string): string;
  hs256(text: string, key: string): string;
  hs512(text: string, key: string): string;
  /** Compares in constant time. */
  equal(left: string, right: string): boolean;
  randomString(length: number): string;
  randomStringWithAlphabet(length: number, alphabet: string): string;
  randomStringByRegex(pattern: string): string;
  pseudorandomString(length: number): string;
  pseudorandomStringWithAlphabet(length: number, alphabet: string): string;
  /** Signs with HS256. */
  createJWT(claims: postern.Dict, key: string, seconds: number): string;
  /** Throws unless the token is signed with `key`, and valid now. */
  parseJWT(token: string, key: string): postern.Dict;
  parseUnverifiedJWT(token: string): postern.Dict;
  /** AES-GCM, with a key of 16 or 32 bytes. */
  encrypt(data: string | postern.Bytes, key: string): string;
  decrypt(ciphertext: string, key: string): string;
};

/** In a path, `{name}` matches a segment, and `{name...}` or a final `/` all the rest. */
declare function routerAdd(
  method: string,
  path: string,
  handler: postern.Handler<postern.RequestEvent>,
  ...middlewares: (Middleware | postern.Handler<postern.RequestEvent>)[]
): void;
/** Runs before every route of the space, the built-in ones too. */
declare function routerUse(
  ...middlewares: (Middleware | postern.Handler<postern.RequestEvent>)[]
): void;
/** Runs once, each time the space's hooks are pushed. */
declare function onBootstrap(handler: postern.Handler<postern.Event>): void;

declare class Middleware {
  /** A lower priority runs first. */
  constructor(handler: postern.Handler<postern.RequestEvent>, priority?: number, id?: string);
  private handler;
}

/** Its status and message go to the client. `faults` holds a `ValidationError` for each field. */
declare class ApiError extends Error {
  constructor(status: number, message?: string, faults?: unknown);
  status: number;
  data: postern.Dict;
}
declare const BadRequestError: postern.StatusError;
declare const UnauthorizedError: postern.StatusError;
declare const ForbiddenError: postern.StatusError;
declare const NotFoundError: postern.StatusError;
declare const TooManyRequestsError: postern.StatusError;
declare const InternalServerError: postern.StatusError;

declare class ValidationError extends Error {
  constructor(code: string, message: string);
}

declare const Record: new (
  collection?: postern.Collection,
  values?: postern.Dict,
) => postern.Record;
/** Without text, it is now. `zone` applies to text that has no offset. */
declare const DateTime: new (text?: string, zone?: string) => postern.DateTime;

declare class Timezone {
  /** An IANA name. An unknown one stands for UTC. */
  constructor(name?: string);
  string(): string;
}

/**
 * An object to read a body or a row into. Each value of `shape` gives its key's type: `0` is a
 * whole number, and `-0` any.
 */
declare const DynamicModel: new <Shape extends object>(shape: Shape) => Shape;
/** An empty list, to be filled with items like `model`. */
declare function arrayOf<Model>(model: Model): Model[];
declare function nullString(): string | null;
declare function nullInt(): number | null;
declare function nullFloat(): number | null;
declare function nullBool(): boolean | null;
declare function nullArray(): any[] | null;
declare function nullObject(): postern.Dict | null;
/** Copies `data` into a model, by way of JSON. */
declare function unmarshal(data: unknown, into: object): void;

declare class RequestInfo {
  constructor(fields?: Partial<RequestInfo>);
  method: string;
  context: string;
  query: postern.Dict<string>;
  /** By names such as `user_agent`. */
  headers: postern.Dict<string>;
  body: postern.Dict;
  auth: postern.Record | null;
  hasSuperuserAuth(): boolean;
}

/** Its path is put under the space's prefix. */
declare class Cookie {
  constructor(fields?: Partial<Cookie>);
  name: string;
  value: string;
  path: string;
  expires: Date | postern.DateTime | null;
  /** In seconds. Below zero deletes the cookie. */
  maxAge: number;
  secure: boolean;
  httpOnly: boolean;
  /** 2 is `Lax`, 3 `Strict` and 4 `None`. */
  sameSite: number;
}

declare class FormData {
  append(key: string, value: string | number | boolean | postern.File): void;
  set(key: string, value: string | number | boolean | postern.File): void;
  get(key: string): unknown;
  getAll(key: string): unknown[];
  has(key: string): boolean;
  delete(key: string): void;
}

type Encoding = "utf8" | "hex" | "base64" | "base64url" | "latin1";
declare const Buffer: {
  from(
    data: string | postern.Bytes,
    encoding?: Encoding,
  ): Uint8Array & { toString(encoding?: Encoding): string };
};

/** Writes to the space's log. */
declare const console: {
  [level in "log" | "debug" | "info" | "warn" | "error"]: (...values: unknown[]) => void;
};
declare const process: { readonly env: postern.Dict<string | undefined> };

/** The folder of the hook files, for `require`. */
declare const __hooks: string;
declare function require(path: string): any;
/** Decodes bytes, reads a reader, and turns other values into JSON. */
declare function toString(value: unknown): string;
declare function readerToString(reader: postern.Reader): string;
declare function toBytes(value: unknown): number[];
declare function sleep(milliseconds: number): void;

declare namespace postern {
  interface App {
    /** Runs SQL in SQLite's dialect on the space's own collections. */
    db(): Database;
    concurrentDB(): Database;
    nonconcurrentDB(): Database;
    /** A `SELECT` on one collection, which can also fill records. */
    recordQuery(collection: CollectionRef): SelectQuery;
  }

  interface Database {
    /** One statement, in which `{:name}` is a parameter. */
    newQuery(text: string): Query;
    select(...columns: string[]): SelectQuery;
    insert(table: string, values: Dict): Query;
    update(table: string, values: Dict, condition: Expression | null): Query;
    delete(table: string, condition: Expression | null): Query;
  }

  interface RowReader {
    all(list: unknown[]): void;
    /** Throws if there is no row. */
    one(model: object): void;
    /** Fills the list with the first column. */
    column(list: unknown[]): void;
  }

  interface Query extends RowReader {
    bind(params: Dict): this;
    params(): Dict;
    execute(): { rowsAffected(): number };
    prepare(): this;
    close(): void;
  }

  interface SelectQuery extends RowReader {
    select(...columns: string[]): this;
    andSelect(...columns: string[]): this;
    distinct(isDistinct: boolean): this;
    from(...tables: string[]): this;
    join(kind: string, table: string, on: Expression | null): this;
    innerJoin(table: string, on: Expression | null): this;
    leftJoin(table: string, on: Expression | null): this;
    rightJoin(table: string, on: Expression | null): this;
    where(condition: Expression | null): this;
    andWhere(condition: Expression | null): this;
    orWhere(condition: Expression | null): this;
    groupBy(...columns: string[]): this;
    andGroupBy(...columns: string[]): this;
    having(condition: Expression | null): this;
    andHaving(condition: Expression | null): this;
    orHaving(condition: Expression | null): this;
    orderBy(...keys: string[]): this;
    andOrderBy(...keys: string[]): this;
    union(query: Query): this;
    unionAll(query: Query): this;
    limit(count: number): this;
    offset(count: number): this;
    bind(params: Dict): this;
    andBind(params: Dict): this;
    build(): Query;
  }

  interface Like extends Expression {
    /** Says on which sides more text may stand. */
    match(left: boolean, right: boolean): this;
    /** Pairs of a text and what replaces it. */
    escape(...pairs: string[]): this;
  }
}

declare const $dbx: {
  exp(text: string, params?: postern.Dict): postern.Expression;
  hashExp(pairs: postern.Dict): postern.Expression;
  and(...conditions: (postern.Expression | null)[]): postern.Expression;
  or(...conditions: (postern.Expression | null)[]): postern.Expression;
  not(condition: postern.Expression): postern.Expression;
  exists(query: postern.Expression): postern.Expression;
  notExists(query: postern.Expression): postern.Expression;
  in(column: string, ...values: unknown[]): postern.Expression;
  notIn(column: string, ...values: unknown[]): postern.Expression;
  between(column: string, low: unknown, high: unknown): postern.Expression;
  notBetween(column: string, low: unknown, high: unknown): postern.Expression;
  like(column: string, ...texts: string[]): postern.Like;
  orLike(column: string, ...texts: string[]): postern.Like;
  notLike(column: string, ...texts: string[]): postern.Like;
  orNotLike(column: string, ...texts: string[]): postern.Like;
};

/**
 * Runs `handler` on a schedule, on one node. The expression has five fields (minute, hour, day of
 * the month, month, day of the week) in UTC, or is a macro such as `@daily`. An earlier job with
 * the same id is replaced.
 */
declare function cronAdd(id: string, expression: string, handler: () => void): void;

/** Removes a cron job, if there is one with this id. */
declare function cronRemove(id: string): void;

declare namespace postern {
  interface App {
    /** Validates and stores a record, with its hooks. No rule applies. */
    save(model: Record | Settings): void;
    saveNoValidate(record: Record): void;
    validate(record: Record): void;
    delete(record: Record): void;
    /** Commits when `work` returns, and rolls back if it throws. */
    runInTransaction(work: (txApp: App) => unknown): void;
    isTransactional(): boolean;
    newMailClient(): Mailer;
    /** Throws unless the token is valid, and of one of `types` if any are given. */
    findAuthRecordByToken(token: string, ...types: TokenType[]): Record;
  }

  type TokenType = "auth" | "file" | "verification" | "passwordReset" | "emailChange";

  interface Record {
    newAuthToken(): string;
    /** A token that cannot be refreshed. The duration is in nanoseconds. */
    newStaticAuthToken(duration?: number): string;
    newVerificationToken(): string;
    newPasswordResetToken(): string;
    newEmailChangeToken(newEmail: string): string;
    newFileToken(): string;
    validatePassword(password: string): boolean;
    setRandomPassword(): string;
    /** Revokes the account's tokens, once the record is saved. */
    refreshTokenKey(): void;
  }

  interface Apis {
    /** Applies the request's `expand`, and runs `onRecordEnrich`. */
    enrichRecord(e: RequestEvent, record: Record, ...expands: string[]): void;
    enrichRecords(e: RequestEvent, records: Record[], ...expands: string[]): void;
    /** Signs the account in. A method other than `""` counts for MFA and sign-in alerts. */
    recordAuthResponse(e: RequestEvent, record: Record, method?: string, meta?: unknown): void;
  }

  interface Mailer {
    /** Puts the mail in the outbox. */
    send(message: MailerMessage): void;
  }

  interface Contact {
    name?: string;
    address: string;
  }

  /** Registers a handler for these collections, or for all if none is named. */
  type Hook<E> = (handler: Handler<E>, ...collections: string[]) => void;

  interface RecordEvent extends Event {
    record: Record;
    model: Record;
    type: "create" | "update" | "delete" | "validate";
  }

  type RecordErrorEvent = RecordEvent & { error: unknown };
  type EnrichEvent = Event & { record: Record; requestInfo: RequestInfo };
  type RecordRequestEvent<More = {}> = RequestEvent & {
    collection: Collection;
    record: Record;
  } & More;
  type SignInEvent<More> = RequestEvent & { collection: Collection; record: Record | null } & More;
  type MailerEvent = Event & { mailer: Mailer; message: MailerMessage };
  type MailerRecordEvent = MailerEvent & { record: Record; meta: Dict<string> };

  interface ListRequestEvent extends RequestEvent {
    collection: Collection;
    records: Record[];
    result: {
      page: number;
      perPage: number;
      totalItems: number;
      totalPages: number;
      items: unknown[];
    };
  }
}

declare class MailerMessage {
  constructor(fields?: Partial<MailerMessage>);
  from: postern.Contact;
  to: postern.Contact[];
  cc: postern.Contact[];
  bcc: postern.Contact[];
  subject: string;
  html: string;
  text: string;
  headers: postern.Dict<string>;
  attachments: postern.Dict<postern.Reader>;
  inlineAttachments: postern.Dict<postern.Reader>;
}

declare const $mails: {
  sendRecordVerification(app: postern.App, record: postern.Record): void;
  sendRecordPasswordReset(app: postern.App, record: postern.Record): void;
  sendRecordChangeEmail(app: postern.App, record: postern.Record, newEmail: string): void;
  sendRecordOTP(app: postern.App, record: postern.Record, otpId: string, code: string): void;
  sendRecordAuthAlert(app: postern.App, record: postern.Record, info: string): void;
};

declare const onRecordValidate: postern.Hook<postern.RecordEvent>;
declare const onRecordCreate: postern.Hook<postern.RecordEvent>;
declare const onRecordCreateExecute: postern.Hook<postern.RecordEvent>;
declare const onRecordAfterCreateSuccess: postern.Hook<postern.RecordEvent>;
declare const onRecordAfterCreateError: postern.Hook<postern.RecordErrorEvent>;
declare const onRecordUpdate: postern.Hook<postern.RecordEvent>;
declare const onRecordUpdateExecute: postern.Hook<postern.RecordEvent>;
declare const onRecordAfterUpdateSuccess: postern.Hook<postern.RecordEvent>;
declare const onRecordAfterUpdateError: postern.Hook<postern.RecordErrorEvent>;
declare const onRecordDelete: postern.Hook<postern.RecordEvent>;
declare const onRecordDeleteExecute: postern.Hook<postern.RecordEvent>;
declare const onRecordAfterDeleteSuccess: postern.Hook<postern.RecordEvent>;
declare const onRecordAfterDeleteError: postern.Hook<postern.RecordErrorEvent>;
declare const onModelValidate: postern.Hook<postern.RecordEvent>;
declare const onModelCreate: postern.Hook<postern.RecordEvent>;
declare const onModelCreateExecute: postern.Hook<postern.RecordEvent>;
declare const onModelAfterCreateSuccess: postern.Hook<postern.RecordEvent>;
declare const onModelAfterCreateError: postern.Hook<postern.RecordErrorEvent>;
declare const onModelUpdate: postern.Hook<postern.RecordEvent>;
declare const onModelUpdateExecute: postern.Hook<postern.RecordEvent>;
declare const onModelAfterUpdateSuccess: postern.Hook<postern.RecordEvent>;
declare const onModelAfterUpdateError: postern.Hook<postern.RecordErrorEvent>;
declare const onModelDelete: postern.Hook<postern.RecordEvent>;
declare const onModelDeleteExecute: postern.Hook<postern.RecordEvent>;
declare const onModelAfterDeleteSuccess: postern.Hook<postern.RecordEvent>;
declare const onModelAfterDeleteError: postern.Hook<postern.RecordErrorEvent>;

declare const onRecordEnrich: postern.Hook<postern.EnrichEvent>;
declare const onRecordsListRequest: postern.Hook<postern.ListRequestEvent>;
declare const onRecordViewRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordCreateRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordUpdateRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordDeleteRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordAuthRefreshRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordRequestVerificationRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordConfirmVerificationRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordRequestPasswordResetRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordConfirmPasswordResetRequest: postern.Hook<postern.RecordRequestEvent>;
declare const onRecordRequestEmailChangeRequest: postern.Hook<
  postern.RecordRequestEvent<{ newEmail: string }>
>;
declare const onRecordConfirmEmailChangeRequest: postern.Hook<
  postern.RecordRequestEvent<{ newEmail: string }>
>;
declare const onRecordAuthRequest: postern.Hook<
  postern.RecordRequestEvent<{ token: string; authMethod: string; meta: any }>
>;
declare const onRecordAuthWithOTPRequest: postern.Hook<
  postern.RecordRequestEvent<{ otp: { id: string } }>
>;
declare const onRecordRequestOTPRequest: postern.Hook<postern.SignInEvent<{ password: string }>>;
declare const onRecordAuthWithPasswordRequest: postern.Hook<
  postern.SignInEvent<{ identity: string; identityField: string; password: string }>
>;
declare const onRecordAuthWithOAuth2Request: postern.Hook<
  postern.SignInEvent<{
    providerName: string;
    oAuth2User: postern.Dict;
    createData: postern.Dict;
    isNewRecord: boolean;
  }>
>;

declare function onMailerSend(handler: postern.Handler<postern.MailerEvent>): void;
declare const onMailerRecordVerificationSend: postern.Hook<postern.MailerRecordEvent>;
declare const onMailerRecordPasswordResetSend: postern.Hook<postern.MailerRecordEvent>;
declare const onMailerRecordEmailChangeSend: postern.Hook<postern.MailerRecordEvent>;
declare const onMailerRecordOTPSend: postern.Hook<postern.MailerRecordEvent>;
declare const onMailerRecordAuthAlertSend: postern.Hook<postern.MailerRecordEvent>;
