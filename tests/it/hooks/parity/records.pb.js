// Each handler stands alone, as PocketBase runs it outside its file.

routerAdd("GET", "/trace", (e) => e.json(200, require(`${__hooks}/trace.js`).take()));

// Every moment of a save, in the order in which it comes.
for (const register of [
  onRecordCreateRequest,
  onRecordUpdateRequest,
  onRecordDeleteRequest,
  onRecordViewRequest,
]) {
  register((e) => require(`${__hooks}/trace.js`).around("request", e), "traced", "children");
}
for (const register of [onRecordCreate, onRecordUpdate, onRecordDelete]) {
  register((e) => require(`${__hooks}/trace.js`).around(e.type, e), "traced", "children");
}
for (const register of [onModelCreate, onModelUpdate, onModelDelete]) {
  register((e) => require(`${__hooks}/trace.js`).around("model", e), "traced");
}
for (const register of [onRecordCreateExecute, onRecordUpdateExecute, onRecordDeleteExecute]) {
  register((e) => require(`${__hooks}/trace.js`).around("execute", e), "traced");
}
for (const register of [
  onRecordAfterCreateSuccess,
  onRecordAfterUpdateSuccess,
  onRecordAfterDeleteSuccess,
]) {
  register((e) => require(`${__hooks}/trace.js`).around("success", e), "traced", "children");
}
for (const register of [onRecordAfterCreateError, onRecordAfterUpdateError]) {
  register((e) => require(`${__hooks}/trace.js`).around("error", e), "traced");
}
onRecordValidate((e) => require(`${__hooks}/trace.js`).around("validate", e), "traced");
onRecordEnrich((e) => require(`${__hooks}/trace.js`).around("enrich", e), "traced");

onRecordCreateRequest((e) => {
  switch (e.record.get("title")) {
    case "forbidden":
      throw new ForbiddenError("Not this one");
    case "faulty":
      throw new BadRequestError("No", { title: new ValidationError("odd", "It is odd") });
    case "broken":
      throw new Error("A secret cause");
    case "answered":
      return e.json(202, { body: e.requestInfo().body });
    case "dropped":
      return;
    case "headed":
      e.requestEvent.response.header().set("X-Note", "n");
      break;
    case "shaped":
      e.record.hide("views").withCustomData(true).set("extra", 1);
      break;
    case "saved early":
      e.record.set("owner", e.auth.id);
      e.app.save(e.record);
      break;
  }
  e.record.set("owner", e.auth.id);
  e.record.set("secret", `for ${e.auth.get("name")}`);
  return e.next();
}, "notes");

onRecordCreate((e) => {
  if (e.record.get("title") === "refused") throw new ForbiddenError("Refused by the model");
  if (e.record.get("title") === "crashed") throw new Error("A secret cause");
  e.record.set("slug", `${e.record.get("title")}-${e.record.id.length}`);
  e.next();
}, "notes");

onRecordUpdateRequest((e) => {
  const before = e.record.original();
  if (e.record.get("owner") !== before.get("owner")) throw new ForbiddenError("Keep the owner");
  e.record.set("slug", `${before.getInt("views")} to ${e.record.getInt("views")}`);
  e.next();
  if (e.record.get("title") === "late") throw new Error("Too late to matter");
}, "notes");

onRecordAfterUpdateSuccess((e) => {
  require(`${__hooks}/trace.js`).note(
    `${e.record.original().get("title")} > ${e.record.get("title")}`,
  );
  e.next();
}, "notes");

onRecordDeleteRequest((e) => {
  if (e.record.get("title") === "kept") throw new BadRequestError("It stays");
  e.next();
}, "notes");

onRecordEnrich((e) => {
  const { auth, context } = e.requestInfo;
  e.record.withCustomData(true).set("seen", `${context} by ${auth?.get("name") || "nobody"}`);
  if (auth?.id === e.record.get("owner")) e.record.unhide("pin");
  else e.record.hide("salary");
  e.next();
}, "people");

onRecordsListRequest((e) => {
  if (e.requestInfo().query.closed) throw new ForbiddenError("Closed");
  if (e.requestInfo().query.count) return e.json(200, { count: e.records.length });
  if (e.requestInfo().query.mine) {
    e.result.items = e.records.filter((record) => record.get("owner") === e.auth.id);
    e.result.totalItems = e.result.items.length;
  }
  e.next();
}, "people");

onRecordViewRequest((e) => {
  if (!e.auth) throw new NotFoundError();
  e.record.set("salary", e.record.getInt("salary") + e.record.getInt("pin"));
  e.next();
}, "people");

routerAdd("GET", "/people", (e) => {
  const badges = $app.findRecordsByFilter("badges", "", "id");
  $apis.enrichRecords(e, badges, "person");
  return e.json(200, badges);
});

routerAdd("POST", "/save/{how}", (e) => {
  const make = (id, title) => new Record($app.findCollectionByNameOrId("traced"), { id, title });
  const attempt = (work) => {
    try {
      work();
      return false;
    } catch {
      return true;
    }
  };
  const failed = attempt(() => {
    switch (e.request.pathValue("how")) {
      case "twice": {
        const record = make("twice0000000000", "first");
        $app.save(record);
        record.set("title", "second");
        return $app.save(record);
      }
      case "invalid":
        return $app.save(make("invalid00000000", ""));
      case "unvalidated":
        return $app.saveNoValidate(make("unvalidated0000", ""));
      case "validated":
        return $app.validate(make("validated000000", ""));
      case "committed":
        return $app.runInTransaction((tx) => {
          tx.save(make("one000000000000", "one"));
          // The failure of one statement does not end the transaction.
          attempt(() => tx.saveNoValidate(make("one000000000000", "again")));
          tx.save(make("two000000000000", "two"));
        });
      case "undone":
        return $app.runInTransaction((tx) => {
          tx.save(make("three0000000000", "three"));
          throw new BadRequestError("Undo it");
        });
      case "deleted":
        return $app.delete($app.findRecordById("traced", "two000000000000"));
    }
  });
  const titles = $app.findRecordsByFilter("traced", "", "id").map((it) => it.get("title"));
  return e.json(200, { failed, titles });
});
