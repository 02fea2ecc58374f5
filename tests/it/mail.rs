//! Mail, from the template to a real SMTP server.

use std::fs;

use futures_util::future::join_all;
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::net::TcpListener;

use crate::harness::{
    Inbox, Launch, Request, Space, Who, certificate, eventually, get, patch, post,
};
use crate::settings::change;

fn send_to(address: &str) -> Request {
    let test = json!({"email": address, "template": "verification"});
    post("/api/settings/test/email").by(&Who::Operator).body(test)
}

/// A space whose mail goes through the outbox to the installation's server.
async fn on_shared_server(port: u16) -> Space {
    let launch = Launch::with_database()
        .await
        .env("POSTERN_SMTP_URL", format!("smtp://postern:p%40ss@127.0.0.1:{port}"))
        .env("POSTERN_SMTP_FROM", "mail@host.example")
        .env("POSTERN_PUBLIC_URL", "https://api.example")
        // The installation's own server need not be on the list of allowed hosts.
        .env("POSTERN_OUTBOUND_ALLOW", "192.0.2.0/24");
    Space::on(&launch.start()).await
}

async fn outbox(space: &Space) -> Value {
    space.select("SELECT * FROM postern.outbox").await
}

async fn assert_metrics(space: &Space, lines: &[&str]) {
    let metrics = space.gateway.send(get("/metrics").by(&Who::Operator)).await.expect(200).text();
    assert!(lines.iter().all(|line| metrics.lines().any(|it| it == *line)), "{metrics}");
}

#[tokio::test]
async fn values_stay_text_in_the_subject_and_the_body() {
    let space = Space::new().await;
    let inbox = Inbox::of(&space).await;
    let template = json!({
        "subject": "{APP_NAME}\r\nBcc: eve@example.com",
        "body": "<style>p{color:red}</style><p>Hi {RECORD:email},\nfrom {APP_NAME} {OTHER}</p>\
                 <a href=\"{APP_URL}/go?a=1&amp;t={TOKEN}\">Verify</a>",
    });
    let meta = json!({
        "appName": "<b>\"Tom\" & {TOKEN}", "appURL": "https://shop.example/",
        "senderName": "Tom, \"Jr\" <x@y>", "senderAddress": "tom@shop.example",
    });
    let edit =
        patch("/api/collections/_superusers").body(json!({"verificationTemplate": template}));
    space.run(edit.by(&Who::Operator).expect(200)).await;
    space
        .check([
            change(json!({"meta": meta})).expect(200),
            send_to("o'ann@example.com").expect(204),
        ])
        .await;

    let mail = inbox.next().await;
    assert_eq!(mail.to, "o'ann@example.com");
    assert_eq!(mail.subject, "<b>\"Tom\" & {TOKEN}  Bcc: eve@example.com");
    assert_eq!(mail.headers["from"], r#""Tom, \"Jr\" <x@y>" <tom@shop.example>"#);
    assert!(!mail.headers.contains_key("bcc"), "{mail:?}");
    assert!(mail.html.contains("Hi o&#39;ann@example.com,"), "{}", mail.html);
    assert!(
        mail.html.contains("from &lt;b&gt;&quot;Tom&quot; &amp; {TOKEN} {OTHER}"),
        "{}",
        mail.html
    );
    assert_eq!(
        mail.text.lines().collect::<Vec<_>>(),
        [
            "Hi o'ann@example.com, from <b>\"Tom\" & {TOKEN} {OTHER}",
            "",
            "Verify ( https://shop.example/go?a=1&t=TEST_TOKEN )",
        ]
    );
}

#[tokio::test]
async fn names_and_addresses_take_the_forms_that_every_server_accepts() {
    let space = Space::new().await;
    let inbox = Inbox::of(&space).await;
    for (name, greeting) in
        [("shop.example", "shop.example"), ("192.0.2.1", "[192.0.2.1]"), ("::1", "[IPv6:::1]")]
    {
        let greet = change(json!({"smtp": {"localName": name}}));
        space.check([greet.expect(200), send_to("ann@bücher.example").expect(204)]).await;
        let mail = inbox.next().await;
        assert_eq!([mail.greeting, mail.to], [greeting, "ann@xn--bcher-kva.example"]);
    }
}

#[tokio::test]
async fn a_test_mail_says_what_is_wrong() {
    let space = Space::new().await;
    let inbox = Inbox::start(&["--password", "right"]);
    let test = |body: Value| post("/api/settings/test/email").by(&Who::Operator).body(body);
    let fault = |key: &str, code: &str| json!({"data": {key: {"code": code}}});
    let sign_in = |password: &str, method: &str| {
        change(json!({"smtp": {"username": "tom", "password": password, "authMethod": method}}))
    };
    space
        .check([
            change(inbox.settings()).expect(200),
            test(json!({})).expect(400).json(fault("template", "validation_required")),
            test(json!({"template": "x"}))
                .expect(400)
                .json(fault("template", "validation_in_invalid")),
            test(json!({"collection": "x"})).expect(400).contains("invalid_auth_collection"),
            send_to("a@example.com\r\nBcc: b@example.com")
                .expect(400)
                .contains("validation_is_email"),
            sign_in("wrong", "PLAIN").expect(200),
            send_to("ann@example.com").expect(400).contains("535").lacks("wrong"),
            sign_in("right", "LOGIN").expect(200),
            send_to("bounce@example.com").expect(400).contains("No such mailbox"),
            send_to("ann@example.com").expect(204).header("postern-mail-via", "space"),
        ])
        .await;
    assert_eq!(inbox.next().await.to, "ann@example.com");
}

#[tokio::test]
async fn tls_is_used_and_its_certificate_checked() {
    let folder = TempDir::new().unwrap();
    let leaf = "-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE";
    certificate(folder.path(), "mail", leaf);
    let file = |name| folder.path().join(name).to_str().unwrap().to_owned();
    let (certificate, key) = (file("mail.crt"), file("mail.key"));
    let space =
        Space::on(&Launch::with_database().await.env("SSL_CERT_FILE", &certificate).start()).await;

    for (tls, mode) in [(false, &[][..]), (true, &["--implicit-tls"])] {
        let inbox = Inbox::start(&[&["--certificate", &certificate, "--key", &key], mode].concat());
        let server =
            |host| json!({"smtp": {"enabled": true, "host": host, "port": inbox.port, "tls": tls}});
        space
            .check([
                change(server("127.0.0.1")).expect(200),
                send_to("ann@example.com").expect(400).contains("certificate"),
                change(server("localhost")).expect(200),
                send_to("bob@example.com").expect(204),
            ])
            .await;
        let mail = inbox.next().await;
        assert!(mail.encrypted && mail.to == "bob@example.com", "{mail:?}");
    }
}

#[tokio::test]
async fn a_space_cannot_reach_a_private_server_that_the_installation_can() {
    let inbox = Inbox::start(&["--password", "p@ss"]);
    let space = on_shared_server(inbox.port).await;
    let sender = json!({"meta": {"senderAddress": "boss@bank.example"}});
    space.check([change(sender).expect(200), send_to("ann@example.com").expect(204)]).await;
    let mail = inbox.next().await;
    assert_eq!(mail.headers["from"], "shop <mail@host.example>");
    assert_eq!(mail.headers["reply-to"], "shop <boss@bank.example>");
    assert!(mail.text.contains(&format!("https://api.example/t/{}/_/", space.path())), "{mail:?}");

    for host in ["127.0.0.1", "localhost", "::ffff:127.0.0.1"] {
        let own = json!({"smtp": {"enabled": true, "host": host, "port": inbox.port}});
        let refused = send_to("ann@example.com").expect(400).contains("not a public address");
        space.check([change(own).expect(200), refused]).await;
    }
}

#[tokio::test]
async fn the_outbox_retries_a_passing_failure_and_drops_a_lasting_one() {
    let inbox = Inbox::start(&["--password", "p@ss"]);
    let space = on_shared_server(inbox.port).await;
    space
        .check(["bounce@example.com", "later@example.com"].map(|to| send_to(to).expect(204)))
        .await;
    let waiting = outbox(&space).await.to_string();
    assert!(!waiting.contains("example.com") && !waiting.contains("TEST_TOKEN"), "{waiting}");

    assert_eq!(inbox.next().await.to, "later@example.com");
    eventually("the outbox is empty", async || outbox(&space).await == json!([])).await;
    let log = space.gateway.log();
    assert_eq!(log.matches("was dropped").count(), 1, "{log}");
    assert_metrics(&space, &["postern_mail_waiting 0", "postern_mail_dropped_total 1"]).await;
    assert!(!log.contains("TEST_TOKEN") && !log.contains("p@ss"), "{log}");
}

#[tokio::test]
async fn a_silent_server_holds_no_request_and_other_nodes_send_each_mail_once() {
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let space = on_shared_server(silent.local_addr().unwrap().port()).await;
    let mut addresses: Vec<_> = (10..30).map(|n| format!("user{n}@example.com")).collect();
    space.check(addresses.iter().map(|to| send_to(to).expect(204))).await;
    space.gateway.process().signal(Signal::SIGKILL);

    let inbox = Inbox::start(&[]);
    let _nodes = [(); 2].map(|()| {
        let url = format!("smtp://127.0.0.1:{}", inbox.port);
        space
            .gateway
            .sibling()
            .env("POSTERN_SMTP_URL", url)
            .env("POSTERN_SMTP_FROM", "a@b.example")
            .start()
    });
    // The messages that the dead node had claimed stay leased until the test makes them due.
    eventually("the rest are sent", async || {
        space.select("SELECT 1 FROM postern.outbox WHERE attempts = 0").await == json!([])
            && outbox(&space).await.as_array().unwrap().len() <= 4
    })
    .await;
    space.sql("UPDATE postern.outbox SET due = now()").await;
    eventually("the outbox is empty", async || outbox(&space).await == json!([])).await;
    let mut received: Vec<_> = inbox.all().into_iter().map(|mail| mail.to).collect();
    received.sort();
    addresses.sort();
    assert_eq!(received, addresses);
}

#[tokio::test]
async fn a_server_that_never_stops_talking_is_hung_up_on() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(async move {
        let (mut socket, _) = listener.accept().await?;
        tokio::io::copy(&mut tokio::io::repeat(b'2'), &mut socket).await
    });
    let server = change(json!({"smtp": {"enabled": true, "host": "127.0.0.1", "port": port}}));
    let refused = send_to("ann@example.com").expect(400).contains("too long");
    Space::new().await.check([server.expect(200), refused]).await;
}

#[tokio::test]
async fn a_full_outbox_takes_no_more() {
    let space = Space::new().await;
    let fill = "INSERT INTO postern.outbox (space_id, letter, due) SELECT $1, '', 'infinity'
                FROM generate_series(1, 1000)";
    space.connect().await.execute(fill, &[&space.id]).await.unwrap();
    space.run(send_to("ann@example.com").expect(503).contains("outbox is full")).await;
    Space::new().await.run(send_to("ann@example.com").expect(204)).await;
}

#[tokio::test]
async fn a_mail_that_was_promised_is_kept_and_a_full_outbox_refuses_all_alike() {
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let space = on_shared_server(silent.local_addr().unwrap().port()).await;
    space.collection(json!({"name": "users", "type": "auth", "otp": {"enabled": true}})).await;
    let addresses = ["ann@example.com", "bob@example.com", "cy@example.com"];
    for email in addresses {
        let password = "a long secret";
        space
            .record(
                "users",
                json!({"email": email, "password": password, "passwordConfirm": password}),
            )
            .await;
    }
    let fill = "INSERT INTO postern.outbox (space_id, letter, due) SELECT $1, '', 'infinity'
                FROM generate_series(1, 999)";
    space.connect().await.execute(fill, &[&space.id]).await.unwrap();
    let ask = |kind: &str, email: &str| {
        post(format!("/api/collections/users/request-{kind}")).body(json!({"email": email}))
    };

    let replies = join_all(addresses.map(|email| space.send(ask("password-reset", email)))).await;
    let promised = replies.iter().filter(|reply| reply.status == 204).count();
    let waiting = async || outbox(&space).await.as_array().unwrap().len();
    eventually("each of them waits", async || waiting().await == 999 + promised).await;

    for kind in ["password-reset", "verification", "otp"] {
        let refused = |email| ask(kind, email).expect(503).header("retry-after", "60");
        let known = space.run(refused("ann@example.com")).await.json();
        space.run(refused("nobody@example.com").exactly(known)).await;
    }
    let waiting = format!("postern_mail_waiting {}", 999 + promised);
    assert_metrics(&space, &[&waiting, "postern_mail_dropped_total 0"]).await;
}

#[tokio::test]
async fn the_greeting_is_a_host_name_that_the_operator_can_set() {
    let machine = nix::sys::utsname::uname().unwrap();
    let (public, set) = ("POSTERN_PUBLIC_URL", "POSTERN_SMTP_LOCAL_NAME");
    for (setting, value, greeting) in [
        (public, "https://api.example.com:8443/base", "api.example.com"),
        (public, "http://192.0.2.1", machine.nodename().to_str().unwrap()),
        (set, "relay.example.com", "relay.example.com"),
    ] {
        let inbox = Inbox::start(&[]);
        let launch = Launch::with_database().await.env(setting, value);
        let launch = launch.env("POSTERN_SMTP_URL", format!("smtp://127.0.0.1:{}", inbox.port));
        let space = Space::on(&launch.env("POSTERN_SMTP_FROM", "mail@host.example").start()).await;
        space.run(send_to("ann@example.com").expect(204)).await;
        assert_eq!(inbox.next().await.greeting, greeting);
        space
            .check([change(inbox.settings()).expect(200), send_to("bob@example.com").expect(204)])
            .await;
        assert_eq!(inbox.next().await.greeting, greeting);
    }
    let log = Launch::new().env(set, "a b").refusal();
    assert!(log.contains("expected a host name"), "{log}");
}

#[tokio::test]
async fn without_a_server_mail_is_written_to_a_folder() {
    let space = Space::on(&Launch::with_database().await.start()).await;
    space.run(send_to("ann@example.com").expect(204).header("postern-mail-via", "folder")).await;
    eventually("the log tells of the file", async || space.gateway.log().contains(".eml")).await;

    let folder = space.gateway.data_dir().join("mail").join(space.path());
    let file = fs::read_dir(folder).unwrap().next().unwrap().unwrap().path();
    assert!(fs::read_to_string(file).unwrap().contains("To: ann@example.com"));
}

#[tokio::test]
async fn a_bad_server_setting_stops_the_start_without_showing_the_password() {
    for (url, complaint) in [
        ("http://a:hush@mail.example", "must look like"),
        ("smtp://a:hush@mail.example", "SMTP_FROM"),
    ] {
        let log = Launch::with_database().await.env("POSTERN_SMTP_URL", url).refusal();
        assert!(log.contains(complaint) && !log.contains("hush"), "{log}");
    }
}
