// PocketBase runs each handler on its own, so none of these uses a variable from outside itself.

routerAdd("GET", "/api/hello", (e) => e.json(200, { auth: e.auth, unset: undefined }));
routerAdd("GET", "/api/hello/{name}", (e) =>
  e.json(200, [e.request.pathValue("name"), e.request.url.path]),
);
routerAdd("GET", "/api/hello/everyone", (e) => e.json(200, e.request.pattern));
routerAdd("GET", "/api/v1/{what}/count", (e) =>
  e.json(200, $app.countRecords(e.request.pathValue("what"))),
);
routerAdd("GET", "/tree/{path...}", (e) => e.json(200, e.request.pathValue("path")));
routerAdd("GET", "/folder/", (e) => e.json(200, "below"));
routerAdd("GET", "/folder/exact/{$}", (e) => e.json(200, "exact"));
routerAdd("delete", "/any", (e) => e.json(200, e.request.method));
routerAdd("GET", "/api/collections/notes/records/latest", (e) => e.json(200, "latest"));

routerAdd("POST", "/info", (e) => {
  const { method, context, query, headers, body, auth } = e.requestInfo();
  const url = e.request.url;
  return e.json(200, {
    info: { method, context, query, body, auth, note: headers.x_my_note || null },
    url: [
      url.path,
      url.rawQuery,
      url.query().get("a"),
      url.query().get("none"),
      url.query().has("b"),
    ],
    note: e.request.header.get("x-my-note"),
    cookies: e.request.cookies().map((cookie) => [cookie.name, cookie.value]),
    caller: [e.auth && e.auth.email(), e.hasSuperuserAuth(), e.realIP()],
  });
});

routerAdd("POST", "/bind", (e) => {
  const data = new DynamicModel({ title: "", count: 0, tags: [], done: false });
  e.bindBody(data);
  return e.json(200, data);
});

routerAdd("PUT", "/raw", (e) => e.json(200, toString(e.request.body)));
routerAdd("POST", "/small", (e) => e.json(200, e.requestInfo().body), $apis.bodyLimit(10));

routerAdd("POST", "/upload", (e) => {
  const [file] = e.findUploadedFiles("document");
  return e.json(200, {
    file: [
      file.originalName,
      file.size,
      /^my_notes_\w{10}\.txt$/.test(file.name),
      toString(file.reader.open()),
    ],
    header: e.request.formFile("document")[1].filename,
    values: [e.request.formValue("title"), e.requestInfo().body],
  });
});

routerAdd("GET", "/reply/{kind}", (e) => {
  const replies = {
    string: () => e.string(201, "é"),
    html: () => e.html(200, "<p>é</p>"),
    blob: () => e.blob(200, "image/png", [137, 80, 0, 255]),
    nothing: () => e.noContent(204),
    silence: () => {},
    redirect: () => e.redirect(307, "https://example.com/a?b=c"),
    picked: () => e.json(200, { a: { b: 1, x: 2 }, c: [3], y: 4 }),
    written() {
      e.response.header().set("X-Note", "by hand");
      e.response.header().set("Content-Type", "text/csv");
      e.response.writeHeader(202);
      e.response.write("a,b\n");
      e.response.write("1,é\n");
    },
    late() {
      e.json(200, "sent");
      throw new ForbiddenError("too late");
    },
  };
  return replies[e.request.pathValue("kind")]();
});

routerAdd("GET", "/error/{kind}", (e) => {
  const kind = e.request.pathValue("kind");
  e.response.header().set("X-Note", kind);
  if (kind === "returned") return e.forbiddenError("returned, not thrown", null);
  const errors = {
    badRequest: () => new BadRequestError(),
    unauthorized: () => new UnauthorizedError("sign in first"),
    forbidden: () => new ForbiddenError(),
    notFound: () => new NotFoundError("no such thing!"),
    tooMany: () => new TooManyRequestsError(),
    internal: () => new InternalServerError("", { secret: "not for clients" }),
    api: () => new ApiError(409, ""),
    faults: () =>
      new BadRequestError("no", {
        title: new ValidationError("too_dull", "try harder"),
        nested: { a: 1 },
      }),
    plain: () => new Error("not for clients"),
    bug: () => kind.no.such.property,
    noRows: () => $app.findRecordById("notes", "none"),
  };
  throw errors[kind]();
});

routerAdd("GET", "/only/members", (e) => e.json(200, e.auth), $apis.requireAuth("members"));
routerAdd("GET", "/only/guests", (e) => e.noContent(200), $apis.requireGuestOnly());
routerAdd(
  "GET",
  "/only/superusers",
  (e) => e.json(200, e.hasSuperuserAuth()),
  $apis.requireSuperuserAuth(),
);
routerAdd(
  "GET",
  "/only/owner/{who}",
  (e) => e.noContent(200),
  $apis.requireSuperuserOrOwnerAuth("who"),
);

routerAdd(
  "GET",
  "/order",
  (e) => e.json(200, e.get("order")),
  (e) => {
    e.set("order", `${e.get("order")} route`);
    return e.next();
  },
);

routerUse((e) => {
  e.set("order", `${e.get("order")} global`);
  e.response.header().set("X-Seen", e.request.pathValue("collection"));
  if (e.request.header.get("X-Closed")) throw new ForbiddenError("closed");
  if (e.request.url.query().get("maintenance")) return e.json(503, { back: "soon" });
  if (
    e.request.url.path.endsWith("/notes/records") &&
    e.requestInfo().body.text === "forbidden word"
  ) {
    throw new BadRequestError("mind your words");
  }
  return e.next();
});

routerUse(
  new Middleware((e) => {
    e.set("order", "early");
    const key = e.request.header.get("X-Api-Key");
    if (key) e.auth = $app.findFirstRecordByData("members", "name", key);
    return e.next();
  }, -1),
);

// It runs before the token is read, as a middleware that takes one from a cookie does.
routerUse(
  new Middleware((e) => {
    const name = e.request.header.get("X-Token-Of");
    const member = name && $app.findFirstRecordByData("members", "name", name);
    if (member) e.request.header.set("Authorization", member.newAuthToken());
    return e.next();
  }, -2000),
);

onRecordCreateRequest((e) => {
  e.record.set("text", `${e.record.get("text")}, after ${e.get("order")}`);
  e.next();
}, "notes");
