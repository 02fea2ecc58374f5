// A list of what the hooks have done, which a test fetches.

const all = () => JSON.parse($app.store().get("trace") ?? "[]");

function note(line) {
  $app.store().set("trace", JSON.stringify([...all(), line]));
}

function take() {
  const lines = all();
  $app.store().remove("trace");
  return lines;
}

function around(name, e) {
  const record = e.record ?? e.model;
  note(`${name} ${record.get("title")}${record.isNew() ? " (new)" : ""}`);
  e.next();
  note(`end of ${name}`);
}

module.exports = { around, note, take };
