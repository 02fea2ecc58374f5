//! `deploy/Caddyfile` in the real Caddy, with Pebble as its certificate authority, all on loopback.

use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{Launch, Process, Space, certificate, free_port, root};

fn start(command: &mut Command, folder: &Path, port: u16) -> Process {
    let mut process = Process::spawn(command, folder);
    process.wait_for(|| TcpStream::connect(("127.0.0.1", port)).ok()).unwrap();
    process
}

/// Pebble, and the name server from which it learns that every name is on loopback.
fn start_authority(
    folder: &Path,
    [acme, management]: [u16; 2],
    [http, https]: [u16; 2],
) -> [Process; 2] {
    let (dns, unused) = (free_port(), free_port());
    let mut names = Command::new("pebble-challtestsrv");
    names.args(["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6=", "-defaultIPv4=127.0.0.1"]);
    names.args([format!("-dns01=127.0.0.1:{dns}"), format!("-management=127.0.0.1:{unused}")]);

    certificate(folder, "pebble", "-addext subjectAltName=IP:127.0.0.1");
    let config = json!({"pebble": {
        "listenAddress": format!("127.0.0.1:{acme}"),
        "managementListenAddress": format!("127.0.0.1:{management}"),
        "certificate": "pebble.crt", "privateKey": "pebble.key", "httpPort": http, "tlsPort": https,
    }});
    std::fs::write(folder.join("pebble.json"), config.to_string()).unwrap();
    let mut pebble = Command::new("pebble");
    pebble
        .args(["-config", "pebble.json", "-dnsserver", &format!("127.0.0.1:{dns}")])
        .current_dir(folder);
    pebble.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0")]);
    [start(&mut names, folder, dns), start(&mut pebble, folder, acme)]
}

/// What curl prints, if the connection is made and its certificate is trusted.
fn curl(folder: &Path, options: &str) -> Option<String> {
    let mut curl = Command::new("curl");
    curl.args(["--silent", "--noproxy", "*", "--max-time", "60"]).args(options.split(' '));
    let output = curl.current_dir(folder).output().unwrap();
    output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
}

#[tokio::test]
#[ignore = "it needs Caddy and Pebble: run `make test-https`"]
async fn caddy_gets_certificates_for_the_names_that_are_served_and_no_others() {
    let launch = Launch::with_database().await.env("POSTERN_PUBLIC_URL", "https://gateway.test");
    let gateway = launch.env("POSTERN_WILDCARD_DOMAIN", "apps.test").start();
    let space = Space::created(&gateway, json!({"domains": ["shop.test"]})).await;
    let temporary = TempDir::with_prefix("postern-https-").unwrap();
    let (folder, [acme, management, http, https]) =
        (temporary.path(), [(); 4].map(|()| free_port()));
    let _authority = start_authority(folder, [acme, management], [http, https]);
    curl(
        folder,
        &format!("--cacert pebble.crt -o root.crt https://127.0.0.1:{management}/roots/0"),
    )
    .unwrap();

    let mut caddy = Command::new("caddy");
    caddy.args(["run", "--config"]).arg(root().join("deploy/Caddyfile")).env_clear();
    caddy
        .env("PATH", env!("PATH"))
        .env("HOME", folder)
        .env("SSL_CERT_FILE", folder.join("pebble.crt"));
    caddy
        .env("PROXY_BIND", "127.0.0.1")
        .env("GATEWAY", gateway.url().trim_start_matches("http://"));
    caddy.env("PROXY_HTTP_PORT", http.to_string()).env("PROXY_HTTPS_PORT", https.to_string());
    let caddy =
        start(caddy.env("ACME_DIRECTORY", format!("https://127.0.0.1:{acme}/dir")), folder, https);

    let wildcard = format!("{}.apps.test", space.id.to_lowercase());
    for (name, path, status) in [
        ("shop.test", "/api/health", Some("200")),
        ("shop.test", "/admin/v1/spaces", Some("404")),
        (&wildcard, "/api/health", Some("200")),
        ("gateway.test", "/admin/v1/spaces", Some("401")),
        ("stranger.test", "/api/health", None),
    ] {
        let options = format!(
            "--cacert root.crt --resolve {name}:{https}:127.0.0.1 -o /dev/null -w %{{http_code}}"
        );
        let printed = curl(folder, &format!("{options} https://{name}:{https}{path}"));
        assert_eq!(printed.as_deref(), status, "{name}{path}\n{}", caddy.log());
    }
}
