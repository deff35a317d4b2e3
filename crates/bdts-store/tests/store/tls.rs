//! TLS to a real server, with certificates from `openssl`.

use std::fs;
use std::process::Command;

use bdts_store::Store;
use bdts_test_postgres::{PASSWORD, Server};

/// A folder with `root.pem`, and `server.pem` which that has signed for 127.0.0.1.
struct Certificates(tempfile::TempDir);

impl Certificates {
    fn new() -> Self {
        let this = Self(tempfile::tempdir().unwrap());
        this.make("root", "");
        this.make("server", &format!("{LEAF} -addext subjectAltName=IP:127.0.0.1"));
        this
    }

    fn openssl(&self, arguments: &str) {
        let mut command = Command::new("openssl");
        let made =
            command.args(arguments.split_whitespace()).current_dir(&self.0).output().unwrap();
        assert!(made.status.success(), "{made:?}");
    }

    fn make(&self, name: &str, more: &str) -> String {
        self.openssl(&format!(
            "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        ));
        self.path(&format!("{name}.pem"))
    }

    /// As PostgreSQL's manual has it. With no extensions, OpenSSL before 3.2 makes version 1.
    fn make_plain(&self, name: &str, key: &str) -> String {
        self.openssl(&format!("req -new -key {key}.key -subj /CN={key} -out {name}.csr"));
        self.openssl(&format!(
            "x509 -req -in {name}.csr -days 2 -CA root.pem -CAkey root.key -out {name}.pem"
        ));
        self.path(&format!("{name}.pem"))
    }

    fn path(&self, file: &str) -> String {
        self.0.path().join(file).display().to_string()
    }

    /// A server that takes only TLS, and knows its users by `method`.
    fn server(&self, certificate: &str, method: &str) -> Server {
        let mut server = Server::new_in(&std::env::temp_dir()).unwrap();
        for (name, file) in
            [("server.crt", certificate), ("server.key", "server.key"), ("root.crt", "root.pem")]
        {
            server.add_file(&format!("data/{name}"), &fs::read(self.path(file)).unwrap()).unwrap();
        }
        let rule = format!("hostssl all all 127.0.0.1/32 {method}");
        server.add_file("data/pg_hba.conf", rule.as_bytes()).unwrap();
        server.run(&["ssl=on", "ssl_ca_file=root.crt"]).unwrap();
        server
    }
}

const LEAF: &str = "-CA root.pem -CAkey root.key -addext basicConstraints=CA:FALSE";

#[test]
fn tls_is_as_strict_as_the_url_asks() {
    for query in ["sslmode=require", "ssl=true"] {
        let error = Store::open(format!("{}&{query}", Server::shared().fresh_url())).unwrap_err();
        assert!(error.to_string().contains("does not support TLS"), "{error}");
    }

    let files = Certificates::new();
    let (root, stranger) = (files.path("root.pem"), files.make("stranger", ""));
    let server = files.server("server.pem", "scram-sha-256");
    for (host, query, is_accepted) in [
        ("127.0.0.1", String::new(), true),
        ("127.0.0.1", "sslmode=disable".into(), false),
        ("127.0.0.1", "sslmode=require".into(), true),
        ("127.0.0.1", "sslmode=require&channel_binding=require".into(), true),
        ("127.0.0.1", format!("sslmode=require&sslrootcert={stranger}"), false),
        ("localhost", format!("sslmode=verify-ca&sslrootcert={root}"), true),
        ("127.0.0.1", format!("sslmode=verify-full&sslrootcert={root}"), true),
        ("localhost", format!("sslmode=verify-full&sslrootcert={root}"), false),
        ("127.0.0.1", format!("sslmode=verify-full&sslrootcert={stranger}"), false),
        ("127.0.0.1", "sslmode=verify-full".into(), false),
    ] {
        let opened = Store::open(format!("{}?{query}", server.url().replace("127.0.0.1", host)));
        assert_eq!(opened.is_ok(), is_accepted, "{host} {query}: {opened:?}");
    }
    let by_address = server.url().replace("@127.0.0.1", "@") + "?hostaddr=127.0.0.1";
    Store::open(by_address).unwrap();
}

#[test]
fn a_server_s_plain_certificate_encrypts_and_proves_no_name() {
    let files = Certificates::new();
    files.make_plain("plain", "server");
    let server = files.server("plain.pem", "scram-sha-256");
    Store::open(server.url() + "?sslmode=require").unwrap();
    let url =
        format!("{}?sslmode=verify-full&sslrootcert={}", server.url(), files.path("root.pem"));
    let error = Store::open(url).unwrap_err();
    assert!(error.to_string().contains("subjectAltName"), "{error}");
}

#[test]
fn a_certificate_is_its_own_root_until_it_expires() {
    let files = Certificates::new();
    let config = "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nserial=serial\nnew_certs_dir=.\n\
        default_md=sha256\nunique_subject=no\npolicy=any\n[any]\ncommonName=supplied\n";
    for (file, content) in [("ca.cnf", config), ("index", ""), ("serial", "01")] {
        fs::write(files.path(file), content).unwrap();
    }
    files.openssl("req -new -key server.key -subj /CN=own -out own.csr");
    for (year, is_accepted) in [(2999, true), (2002, false)] {
        files.openssl(&format!(
            "ca -batch -config ca.cnf -selfsign -keyfile server.key -in own.csr -out own.pem \
            -startdate 20010101000000Z -enddate {year}0101000000Z"
        ));
        let server = files.server("own.pem", "scram-sha-256");
        let url =
            format!("{}?sslmode=verify-ca&sslrootcert={}", server.url(), files.path("own.pem"));
        match Store::open(url) {
            Ok(_) => assert!(is_accepted),
            Err(error) => assert!(!is_accepted && error.to_string().contains("expired"), "{error}"),
        }
    }
}

#[test]
fn a_client_s_certificate_stands_in_for_a_password() {
    let files = Certificates::new();
    let (own, plain) = (files.make("bdts", LEAF), files.make_plain("plain", "bdts"));
    let server = files.server("server.pem", "cert");
    let url = server.url().replace(&format!(":{PASSWORD}"), "") + "?sslmode=require";
    let with = |certificate: &str, key: &str| {
        Store::open(format!("{url}&sslcert={certificate}&sslkey={}", files.path(key)))
    };
    with(&own, "bdts.key").unwrap();
    with(&plain, "bdts.key").unwrap();
    for (opened, cause) in [
        (Store::open(&url), "requires a valid client certificate"),
        (with(&files.make("other", LEAF), "other.key"), "certificate authentication failed"),
        (with(&own, "other.key"), "other.key is not the key of"),
        (with(&own, "bdts.pem"), "bdts.pem has no unencrypted key"),
    ] {
        let error = opened.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
