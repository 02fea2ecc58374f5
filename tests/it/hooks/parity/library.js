// Each function tries one part of the library, and returns what it saw.

const ATLAS = "atlas0000000000";
const ids = (records) => records.map((record) => record.id);
const atlas = () => $app.findRecordById("books", ATLAS);
const newBook = (data) => new Record($app.findCollectionByNameOrId("books"), data);

function thrown(action) {
  try {
    action();
    return "nothing";
  } catch (error) {
    return String(error);
  }
}
const fails = (action) => thrown(action) !== "nothing";

exports.finders = () => ({
  byId: atlas(),
  blank: $app.findRecordById($app.findCollectionByNameOrId("books"), "blank0000000000"),
  byIds: ids($app.findRecordsByIds("books", ["quote0000000000", "none", ATLAS])).sort(),
  byNoIds: $app.findRecordsByIds("books", []),
  byData: $app.findFirstRecordByData("books", "pages", 12).id,
  byHiddenData: $app.findFirstRecordByData("books", "code", "x1").id,
  byNull: thrown(() => $app.findFirstRecordByData("books", "title", null)),
  byUnknownField: fails(() => $app.findFirstRecordByData("books", "colour", "red")),
  byEmail: $app.findAuthRecordByEmail("members", "bob@example.com").id,
  byNoEmail: thrown(() => $app.findAuthRecordByEmail("members", "cyd@example.com")),
  all: ids($app.findAllRecords("books")),
  count: $app.countRecords("books"),
  missing: thrown(() => $app.findRecordById("books", "none")),
  noCollection: thrown(() => $app.findRecordById("none", ATLAS)),
});

exports.filters = () => {
  const find = (filter, params) =>
    ids($app.findRecordsByFilter("books", filter, "id", 0, 0, params));
  return {
    none: find(""),
    number: find("pages > {:least}", { least: 12.5 }),
    negative: find("pages > {:least}", { least: -1 }),
    bool: find("lent = {:lent}", { lent: false }),
    empty: find("title = {:title}", { title: "" }),
    null: find("title = {:title}", { title: null }),
    quotes: find("title = {:title}", { title: 'O\'Hara said "hi"' }),
    injection: find("title = {:title}", { title: '" || id != "' }),
    like: find("title ~ {:part}", { part: "tla" }),
    date: find("due > {:time}", { time: new DateTime("2024-02-01 00:00:00Z") }),
    relation: find("owner.name = 'ann' && shelves.label ?= {:label}", { label: "top" }),
    hidden: find("code != ''"),
    window: ids($app.findRecordsByFilter("books", "id != ''", "-pages,title", 1, 1)),
    first: $app.findFirstRecordByFilter("books", "tags ~ {:tag}", { tag: "rare" }).id,
    noFirst: thrown(() => $app.findFirstRecordByFilter("books", "pages < 0")),
    unbound: fails(() => find("title = {:title}", {})),
    unknown: fails(() => find("colour = 'red'")),
  };
};

exports.expressions = () => ({
  hash: $app.countRecords("books", $dbx.hashExp({ owner: "ann000000000000" })),
  raw: $app.countRecords("books", $dbx.exp("pages > {:least}", { least: 100 })),
  several: ids(
    $app.findAllRecords("books", $dbx.like("title", "a"), $dbx.hashExp({ lent: false })),
  ),
  either: ids(
    $app.findAllRecords("books", $dbx.or($dbx.in("pages", 0, 1), $dbx.between("pages", 300, 400))),
  ),
});

exports.expansion = () => {
  const [book, books] = [atlas(), $app.findAllRecords("books")];
  const errors = $app.expandRecord(book, ["shelves", "owner.books_via_owner", "nothing"], null);
  $app.expandRecords(books, ["owner"], null);
  return {
    book,
    failed: Object.keys(errors),
    one: book.expandedOne("owner").email(),
    all: ids(book.expandedAll("shelves")),
    none: book.expandedOne("nothing"),
    owners: books.map((it) => it.expandedOne("owner")),
  };
};

exports.collections = () => {
  const books = $app.findCollectionByNameOrId("books0000000000");
  return {
    names: [books.id, books.name, books.type, books.isAuth(), books.isBase(), books.listRule],
    fields: books.fields.fieldNames(),
    field: [books.fields.getByName("tags").type(), books.fields.getByName("tags").values],
    noField: books.fields.getByName("colour"),
    auth: $app.findAllCollections("auth").some((it) => it.name === "members"),
    missing: thrown(() => $app.findCollectionByNameOrId("none")),
  };
};

exports.getters = () => {
  const keys = ["title", "pages", "lent", "due", "tags", "place", "code", "owner", "unknown"];
  const read = (book) => ({
    get: keys.map((key) => book.get(key)),
    string: ["title", "pages", "lent", "due", "tags", "owner", "unknown"].map((key) =>
      book.getString(key),
    ),
    int: keys.map((key) => book.getInt(key)),
    float: keys.map((key) => book.getFloat(key)),
    bool: keys.map((key) => book.getBool(key)),
    list: ["tags", "owner", "shelves", "unknown"].map((key) => book.getStringSlice(key)),
    date: [book.getDateTime("due").isZero(), book.getDateTime("due").unix()],
    json: [
      book.get("notes"),
      JSON.parse(book.get("notes")),
      book.getString("notes"),
      book.get("notes").length,
    ],
    isNew: book.isNew(),
  });
  const notes = new DynamicModel({ maps: [] });
  atlas().unmarshalJSONField("notes", notes);
  return {
    full: read(atlas()),
    blank: read($app.findRecordById("books", "blank0000000000")),
    new: read(newBook()),
    notes,
  };
};

exports.setters = () => {
  const after = (key, value) => {
    const book = atlas();
    book.set(key, value);
    return book.get(key.replace(/[+-]/, ""));
  };
  const book = atlas();
  book.set("title", "Changed");
  return {
    text: [5, true, null, undefined, { a: 1 }].map((it) => after("title", it)),
    number: ["7.5", "seven", true, null, ""].map((it) => after("pages", it)),
    bool: ["true", "no", 1, 0, null].map((it) => after("lent", it)),
    date: ["2020-01-02", "2020-01-02T03:04:05+02:00", new Date(86400000), 86400, "soon", null].map(
      (it) => after("due", it),
    ),
    list: ["old", ["worn", "worn", ""], '["rare"]', null].map((it) => after("tags", it)),
    one: [["a", "b"], null].map((it) => after("owner", it)),
    json: ["plain", '{"a":1}', "12", "", [1], { b: null }, null, true].map((it) =>
      after("notes", it),
    ),
    modifiers: [
      after("pages+", 2),
      after("pages-", "0.5"),
      after("tags+", "worn"),
      after("+tags", "worn"),
      after("tags-", "rare"),
    ],
    custom: after("extra", { any: "thing" }),
    original: [book.original().get("title"), book.fresh().get("title"), book.clone().get("title")],
    loaded: newBook({ id: "given0000000000", title: "Given", pages: "3" }),
  };
};

exports.exports = () => {
  const custom = atlas();
  custom.set("extra", 1);
  const bob = () => $app.findRecordById("members", "bob000000000000");
  return {
    hide: atlas().hide("title", "collectionId").unhide("code"),
    withoutCustom: custom.publicExport(),
    withCustom: custom.clone().withCustomData(true),
    customData: custom.customData(),
    member: bob().unhide("password", "tokenKey"),
    email: [
      bob().ignoreEmailVisibility(true),
      bob().email(),
      bob().verified(),
      bob().isSuperuser(),
    ],
    text: JSON.parse(JSON.stringify(atlas())).title,
    path: atlas().baseFilesPath(),
  };
};

exports.access = (e) => {
  const may = (id, rule) =>
    $app.canAccessRecord($app.findRecordById("books", id), e.requestInfo(), rule);
  const { viewRule, listRule } = atlas().collection();
  return [may(ATLAS, viewRule), may("blank0000000000", viewRule), may(ATLAS, listRule)];
};

exports.dates = () => {
  const leap = new DateTime("2024-02-29 23:30:05.120Z");
  const local = leap.time().in(new Timezone("Asia/Kolkata"));
  return {
    leap: [leap, leap.string(), `${leap}`, leap.unix(), leap.time().unixMilli(), leap.time()],
    moved: [leap.add(36e11), leap.addDate(1, 0, 0), leap.addDate(0, -1, 3)],
    order: [
      leap.before(new DateTime()),
      leap.after(leap),
      leap.equal(leap),
      leap.compare(leap.add(1e6)),
    ],
    span: [leap.add(9e10).sub(leap) / 1e9, leap.add(9e10).sub(leap).minutes()],
    zoned: [
      new DateTime("2024-07-01 12:00:00", "Europe/Amsterdam"),
      new DateTime("2024-01-01", "Nowhere/Land"),
    ],
    local: [
      new DateTime("2026-11-01 00:00:00", "Europe/Madrid"),
      new DateTime("2026-11-01T00:00:00+02:00"),
    ].map((it) => [it.addDate(0, 1, 0), it.time().string()]),
    parsed: [leap, leap.string(), "2024-02-29 10:00:00Z", "2024-02-29 10:00:00"].map((it) =>
      new Date(it).getTime(),
    ),
    invalid: [new DateTime("soon").isZero(), new DateTime("soon")],
    parts: [
      local.year(),
      +local.month(),
      local.day(),
      local.hour(),
      local.minute(),
      +local.weekday(),
    ],
    formats: [
      "2006-01-02T15:04:05.000Z07:00",
      "Mon, 2 Jan 06 3:04PM MST",
      "Monday January _2 -0700",
    ].map((it) => local.format(it)),
  };
};

exports.models = () => {
  const model = () =>
    new DynamicModel({
      name: "",
      count: 0,
      ratio: -0,
      done: false,
      list: [],
      map: {},
      note: nullString(),
    });
  const [filled, list] = [model(), arrayOf(new DynamicModel({ id: "", size: 0 }))];
  unmarshal(
    { name: "n", count: 3, ratio: 0.5, list: [1], map: { a: 1 }, note: null, other: 1 },
    filled,
  );
  unmarshal([{ id: "a", other: 1 }, { size: 2 }], list);
  return { filled, key: filled.map.get("a"), list, length: list.length };
};

exports.conversions = () => ({
  text: [
    toString("é"),
    toString(1.5),
    toString(null),
    toString({ a: 1 }),
    toString(atlas().get("notes")),
  ],
  bytes: [Array.from(toBytes("é")), toString(toBytes("é"))],
  buffer: [
    Buffer.from("héllo").toString("base64"),
    Buffer.from("aMOp", "base64").toString(),
    Buffer.from("ff00", "hex").length,
  ],
  paths: [
    $filepath.join("a", "../b", "c.txt"),
    $filepath.base("/a/b.txt"),
    $filepath.ext("b.tar.gz"),
    $filepath.dir("/a/b"),
  ],
  required: require("./data.json"),
  file: toString($os.readFile(`${__hooks}/lib/data.json`)),
  env: [$os.getenv("GREETING"), $os.getenv("NOT_SET_ANYWHERE"), process.env.GREETING],
});

exports.state = () => {
  const store = $app.store();
  store.set("visits", { count: 1 });
  const before = [
    store.get("visits"),
    store.has("visits"),
    store.get("none"),
    store.getOrSet("other", () => 2),
  ];
  store.remove("visits");
  console.log("printed", 1, { a: 1 });
  $app.logger().with("job", "state").info("logged", "count", 1);
  const settings = $app.settings();
  const { smtp, meta } = settings;
  meta.appName = "Library";
  settings.backups.cron = "0 3 1 1 *";
  $app.save(settings);
  return {
    before,
    after: store.has("visits"),
    settings: [smtp.enabled, smtp.port, $app.settings().meta.appName],
  };
};

exports.security = () => {
  const key = "0123456789abcdef0123456789abcdef";
  const token = $security.createJWT({ exp: 4102444800, id: "é" }, key, 60);
  return {
    digests: [
      $security.md5("é"),
      $security.sha256("é"),
      $security.sha512(""),
      $security.hs256("a", "k"),
      $security.hs512("a", "k"),
    ],
    equal: [$security.equal("a", "a"), $security.equal("a", "ab")],
    random: [
      /^[a-zA-Z0-9]{20}$/.test($security.randomString(20)),
      /^[xy]{9}$/.test($security.randomStringWithAlphabet(9, "xy")),
      /^A-\d{4}$/.test($security.randomStringByRegex("A-[0-9]{4}")),
      $security.pseudorandomString(30) !== $security.pseudorandomString(30),
    ],
    jwt: [token, $security.parseJWT(token, key), $security.parseUnverifiedJWT(token)],
    badTokens: [`${token}x`, "none", $security.createJWT({}, key, -5)].map((it) =>
      fails(() => $security.parseJWT(it, key)),
    ),
    cipher: [
      $security.decrypt($security.encrypt("é", key), key),
      $security.decrypt("RyqHAa8gTec3SeLOXzlxZBUBppjDuqivo4mFQVVjzcgeQHqoMJdOuveZWA==", key),
    ],
    wrongKey: fails(() => $security.decrypt($security.encrypt("é", key), key.toUpperCase())),
  };
};

exports.requests = () => {
  const send = (path, options) => $http.send({ url: $os.getenv("MOCK_URL") + path, ...options });
  const posted = {
    method: "post",
    body: '{"a":"é"}',
    headers: { "Content-Type": "application/json", "x-note": 5 },
  };
  const form = new FormData();
  form.append("file", $filesystem.fileFromBytes("content", "a.txt"));
  const { type, body } = send("/echo", { method: "PUT", body: form }).json;
  const teapot = send("/teapot");
  return {
    get: send("/echo?a=1").json,
    post: send("/echo", posted).json,
    data: send("/echo", { method: "PATCH", data: { a: 1 } }).json,
    form: body.split(type.split("boundary=")[1]),
    teapot: [
      teapot.statusCode,
      teapot.json,
      teapot.raw,
      toString(teapot.body),
      teapot.headers["Content-Type"],
      teapot.cookies.brew.value,
    ],
    bytes: Array.from(send("/bytes").body),
    redirects: [send("/moved", posted).json.method, send("/kept", posted).json],
    badUrl: fails(() => $http.send({ url: "nowhere" })),
  };
};
