// Each function runs some SQL, and returns what it saw. They run in order, on the same data.

const db = () => $app.db();
const rows = (query, shape) => {
  const list = arrayOf(new DynamicModel(shape));
  query.all(list);
  return list;
};
const run = (sql, params) =>
  db()
    .newQuery(sql)
    .bind(params || {})
    .execute()
    .rowsAffected();
const ids = (query) => rows(query, { id: "" }).map((row) => row.id);
const where = (condition) => ids(db().select("id").from("items").where(condition).orderBy("id"));
const stock = () =>
  rows(db().newQuery("SELECT id, sku, stock FROM items ORDER BY id"), {
    id: "",
    sku: "",
    stock: 0,
  });

function thrown(action) {
  try {
    action();
    return "nothing";
  } catch (error) {
    return String(error);
  }
}
const fails = (action) => thrown(action) !== "nothing";

exports.reads = () => {
  const one = new DynamicModel({ n: 0, total: -0 });
  $app
    .concurrentDB()
    .newQuery("SELECT count(*) n, sum(price) AS total FROM {{items}} WHERE [[stock]] >= {:least}")
    .bind({ least: 1 })
    .one(one);
  const all = {
    id: "",
    sku: "",
    stock: 0,
    price: -0,
    live: false,
    due: "",
    tags: [],
    notes: {},
    owner: "",
  };
  return {
    one,
    all: rows(db().newQuery("SELECT * FROM items ORDER BY rowid"), all),
    asText: rows(db().newQuery("SELECT live, tags, stock FROM items ORDER BY id"), {
      live: "",
      tags: "",
      stock: "",
    }),
    joined: rows(
      db()
        .newQuery(
          `SELECT m.name, count(i.id) n FROM members m LEFT JOIN items i ON i.owner = m.id
        AND i.live = {:live} GROUP BY m.id ORDER BY n DESC, m.name LIMIT {:most};`,
        )
        .bind({ live: true, most: 5 }),
      { name: "", n: 0 },
    ),
    quoted: ids(
      db().newQuery("SELECT id FROM items WHERE sku = {:sku}").bind({ sku: "' OR 1=1 --" }),
    ),
    blank: ids(
      db()
        .newQuery("SELECT id FROM items WHERE owner = {:none} AND due = {:none}")
        .bind({ none: "" }),
    ),
    dated: ids(
      db()
        .newQuery("SELECT id FROM items WHERE due > {:since}")
        .bind({ since: "2024-01-01 00:00:00.000Z" }),
    ),
    none: thrown(() =>
      db()
        .newQuery("SELECT id FROM items WHERE 0")
        .one(new DynamicModel({ id: "" })),
    ),
    unbound: fails(() => run("SELECT {:missing}")),
    broken: fails(() => run("SELECT FROM WHERE")),
  };
};

exports.builder = () => ({
  hash: where($dbx.hashExp({ live: true, sku: ["nut", "bolt"] })),
  exp: where($dbx.exp("stock > {:n} OR sku = {:sku}", { n: 5, sku: "100%" })),
  logic: where(
    $dbx.or($dbx.not($dbx.in("sku", "nut", "bolt")), $dbx.and($dbx.between("stock", 1, 4), null)),
  ),
  long: where($dbx.notIn("owner", ..."abcdefghijkl".split(""), "bob000000000000")),
  empty: [where($dbx.in("sku")), where($dbx.notIn("sku")), where($dbx.hashExp({}))],
  like: [
    where($dbx.like("sku", "OL")),
    where($dbx.orLike("sku", "n", "b").match(false, true)),
    where($dbx.notLike("sku", "t")),
  ],
  exists: where($dbx.exists($dbx.exp("SELECT 1 FROM members WHERE members.id = items.owner"))),
  paged: ids(
    db().select("id").from("items").orderBy("stock DESC").andOrderBy("id").limit(1).offset(1),
  ),
  skipped: ids(db().select("id").from("items").orderBy("id").offset(2)),
  grouped: rows(
    db()
      .select("m.name as who", "sum(i.stock) total")
      .from("items i")
      .innerJoin("members m", $dbx.exp("m.id = i.owner"))
      .andWhere($dbx.exp("i.stock > {:n}"))
      .bind({ n: 0 })
      .groupBy("m.name")
      .having($dbx.exp("total > 1"))
      .orderBy("who"),
    { who: "", total: 0 },
  ),
});

exports.records = () => {
  const list = arrayOf(new Record());
  $app
    .recordQuery("items")
    .andWhere($dbx.hashExp({ live: true }))
    .orderBy("sku ASC")
    .all(list);
  const one = new Record();
  $app
    .recordQuery("items")
    .andWhere($dbx.exp("LOWER(sku) = {:sku}", { sku: "nut" }))
    .limit(1)
    .one(one);
  return {
    list,
    one,
    count: $app.countRecords(
      "items",
      $dbx.exp("stock > {:n}", { n: 0 }),
      $dbx.hashExp({ live: true }),
    ),
    all: $app.findAllRecords("items", $dbx.exp("price > 0.2")).map((record) => record.id),
  };
};

exports.writes = () => ({
  insert: run(
    "INSERT INTO items (id, sku, tags, notes, due, owner, live) VALUES ('w00000000000001', {:sku}, '[\"old\"]', '{\"a\":1}', '2025-01-02 03:04:05.000Z', '', 1)",
    { sku: "washer" },
  ),
  ignored: run("INSERT OR IGNORE INTO items (sku) VALUES ('washer')"),
  duplicate: fails(() => run("INSERT INTO items (sku) VALUES ('washer')")),
  upsert: run(
    "INSERT INTO items (sku, stock) VALUES ('washer', {:n}) ON CONFLICT (sku) DO UPDATE SET stock = stock + excluded.stock",
    { n: 4 },
  ),
  copied: run(
    "INSERT INTO items (id, sku, stock) SELECT 'c' || substr(id, 2), sku || '2', stock * 2 FROM items WHERE owner != ''",
  ),
  replaced: run("INSERT OR REPLACE INTO items (id, sku) VALUES ('c00000000000001', 'pin')"),
  returned: rows(
    db().newQuery(
      "UPDATE items SET stock = stock - 1 WHERE sku = 'nut' AND stock > 0 RETURNING sku, stock",
    ),
    { sku: "", stock: 0 },
  ),
  joined: run(
    "UPDATE items SET sku = sku || m.name FROM members m WHERE m.id = items.owner AND m.name = 'bob'",
  ),
  built: [
    db()
      .insert("items", { id: "b00000000000001", sku: "clip", price: 0.1, live: true })
      .execute()
      .rowsAffected(),
    db()
      .update(
        "items",
        { stock: $dbx.exp("stock + 2"), owner: "ann000000000000" },
        $dbx.hashExp({ sku: "clip" }),
      )
      .execute()
      .rowsAffected(),
    $app
      .nonconcurrentDB()
      .delete("items", $dbx.hashExp({ sku: "100%" }))
      .execute()
      .rowsAffected(),
  ],
  generated:
    (run("INSERT INTO items (sku) VALUES ('temp')"),
    $app.findFirstRecordByData("items", "sku", "temp").id.length),
  deleted: run(
    "WITH gone AS (SELECT id FROM items WHERE sku = 'temp') DELETE FROM items WHERE id IN (SELECT id FROM gone)",
  ),
  after: stock(),
});

exports.transactions = () => {
  const undone = fails(() =>
    $app.runInTransaction((app) => {
      app.db().newQuery("UPDATE items SET stock = 99").execute();
      throw new Error("no");
    }),
  );
  let caught, seen;
  $app.runInTransaction((app) => {
    app.db().newQuery("UPDATE items SET stock = 50 WHERE sku = 'nut'").execute();
    caught = fails(() => app.db().newQuery("UPDATE items SET sku = 'same'").execute());
    seen = app.findFirstRecordByData("items", "sku", "nut").getInt("stock");
  });
  return { undone, caught, seen, after: stock() };
};
