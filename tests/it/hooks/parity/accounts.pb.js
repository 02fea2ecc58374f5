// Each handler stands alone, as PocketBase runs it outside its file.

routerAdd("GET", "/trace", (e) => e.json(200, require(`${__hooks}/trace.js`).take()));

onRecordAuthWithPasswordRequest((e) => {
  if (e.identity === "blocked@example.com") throw new ForbiddenError("Blocked");
  if (e.requestInfo().body.captcha === "failed") throw new BadRequestError("Are you a robot?");
  if (e.identity === "alias") e.record = $app.findAuthRecordByEmail("members", "bob@example.com");
  require(`${__hooks}/trace.js`).note(`password for ${e.record?.get("name")}`);
  e.next();
}, "members");

onRecordAuthRefreshRequest((e) => {
  if (e.record.get("name") === "bob") throw new UnauthorizedError("Sign in again");
  e.next();
}, "members");

onRecordAuthRequest((e) => {
  if (e.requestInfo().query.closed) throw new ForbiddenError("Closed");
  e.meta = { method: e.authMethod, given: e.meta, hasToken: e.token.length > 0 };
  e.record.withCustomData(true).set("greeting", `Hello, ${e.record.get("name")}`);
  e.next();
}, "members");

onRecordCreateRequest((e) => {
  if (e.record.get("name") === "passwordless") e.record.setPassword("chosen by the hook");
  e.next();
}, "members");

onRecordUpdateRequest((e) => {
  e.record.setEmail(e.record.email().toLowerCase());
  e.next();
}, "members");

onRecordCreate((e) => {
  if (e.record.get("name") === "trusted") e.record.setVerified(true);
  e.next();
}, "members");

onRecordRequestVerificationRequest((e) => {
  throw new TooManyRequestsError(`Not now, ${e.record.get("name")}`);
}, "members");

onRecordRequestEmailChangeRequest((e) => {
  throw new BadRequestError(`Not ${e.newEmail}`);
}, "members");

onRecordConfirmVerificationRequest((e) => {
  e.record.set("name", "confirmed");
  e.next();
}, "members");

onRecordAfterUpdateSuccess((e) => {
  if (e.record.verified() && !e.record.original().verified()) {
    require(`${__hooks}/trace.js`).note(`${e.record.email()} is verified`);
  }
  e.next();
}, "members");

routerAdd("POST", "/sign-in/{name}", (e) => {
  const record = $app.findFirstRecordByData("members", "name", e.request.pathValue("name"));
  if (!record.validatePassword(e.requestInfo().body.password)) throw new BadRequestError("Wrong");
  return $apis.recordAuthResponse(e, record, "own", { by: "route" });
});

routerAdd("GET", "/token/{kind}", (e) => {
  const record = $app.findAuthRecordByEmail("members", "ann@example.com");
  const makers = {
    auth: () => record.newAuthToken(),
    static: () => record.newStaticAuthToken(60e9),
    verification: () => record.newVerificationToken(),
    passwordReset: () => record.newPasswordResetToken(),
    emailChange: () => record.newEmailChangeToken("new@example.com"),
    file: () => record.newFileToken(),
  };
  const token = makers[e.request.pathValue("kind")]();
  const ownerAs = (...types) => {
    try {
      return $app.findAuthRecordByToken(token, ...types).id;
    } catch {
      return null;
    }
  };
  const { type, refreshable = null, newEmail = null } = $security.parseUnverifiedJWT(token);
  return e.json(200, { token, type, refreshable, newEmail, any: ownerAs(), auth: ownerAs("auth") });
});

routerAdd("POST", "/password", (e) => {
  const record = $app.findAuthRecordByEmail("members", "bob@example.com");
  const token = record.newAuthToken();
  const password = record.setRandomPassword();
  $app.save(record);
  const stored = $app.findRecordById("members", record.id);
  try {
    $app.findAuthRecordByToken(token);
  } catch {
    return e.json(200, [stored.validatePassword(password), stored.validatePassword("another")]);
  }
  throw new BadRequestError("The old token still works");
});

onMailerSend((e) => {
  e.message.subject = `[app] ${e.message.subject}`;
  e.next();
});

onMailerRecordPasswordResetSend((e) => {
  e.message.subject = `Reset for ${e.record.get("name")}`;
  e.message.html = `<p>Your token has ${e.meta.token.split(".").length} parts.</p>`;
  e.next();
});

routerAdd("POST", "/mail", (e) => {
  const message = new MailerMessage({
    from: { name: "Shop", address: "shop@example.com" },
    to: [{ address: "ann@example.com" }],
    subject: "Your order",
    html: "<p>It is on its way.</p>",
    headers: { "X-Order": "7" },
  });
  $app.newMailClient().send(message);
  return e.noContent(204);
});

routerAdd("POST", "/mail/reset", (e) => {
  $mails.sendRecordPasswordReset($app, $app.findAuthRecordByEmail("members", "bob@example.com"));
  return e.noContent(204);
});
