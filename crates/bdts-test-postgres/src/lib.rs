//! A throwaway PostgreSQL server on loopback, for tests and benchmarks. It is installed if need be,
//! runs as an ordinary user even for root, and ends with the process that started it.
#![cfg(unix)]

mod install;

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use install::Installation;

pub const PASSWORD: &str = "gooseberry-fool";
const NOBODY: u32 = 65534;

/// Runs `$@` until its own input ends, as that does when we do. A line on it keeps the data.
const WATCH: &str = r#""$@" </dev/null & if read -r _; then kill -QUIT $!; wait; else kill -QUIT $!; wait; cd /; rm -rf "$OLDPWD"; fi"#;

pub struct Server {
    installation: Installation,
    folder: PathBuf,
    port: u16,
    settings: Vec<String>,
    watcher: Option<Child>,
}

impl Server {
    /// One for all of this process's tests that leave it running.
    pub fn shared() -> &'static Self {
        static SHARED: OnceLock<Server> = OnceLock::new();
        SHARED.get_or_init(|| Self::start().expect("PostgreSQL should start"))
    }

    pub fn start() -> Result<Self> {
        let mut server = Self::new_in(&std::env::temp_dir())?;
        server.run(&[]).map(|()| server)
    }

    /// Makes the data of a server, which [`run`](Self::run) then starts.
    pub fn new_in(parent: &Path) -> Result<Self> {
        let installation = install::find_or_fetch()?;
        let folder = tempfile::Builder::new().prefix("bdts-pg-").tempdir_in(parent)?.keep();
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let server = Self { installation, folder, port, settings: Vec::new(), watcher: None };
        hand_over(&server.folder)?;
        server.add_file("password", PASSWORD.as_bytes())?;
        let mut initdb = server.command(server.installation.programs.join("initdb"))?;
        initdb.args("-D data -U bdts -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync --wal-segsize 1".split(' '));
        output(&mut initdb).map(|_| server)
    }

    /// Writes a file that only the server can read, and returns its path.
    pub fn add_file(&self, name: &str, content: &[u8]) -> Result<PathBuf> {
        let path = self.folder.join(name);
        fs::write(&path, content)?;
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600))?;
        hand_over(&path).map(|()| path)
    }

    /// Starts it with these settings, as `name=value`, besides those of earlier runs.
    pub fn run(&mut self, settings: &[&str]) -> Result<()> {
        self.settings.extend(settings.iter().map(|it| format!("--{it}")));
        let log = self.folder.join("log");
        let mut watcher = self.command("sh")?;
        watcher.args(["-c", WATCH, "sh"]).arg(self.installation.programs.join("postgres"));
        watcher
            .args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-p", &self.port.to_string()])
            .args(&self.settings);
        // Its own group, so that Ctrl-C leaves it to clean up.
        watcher
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(fs::File::create(&log)?)
            .process_group(0);
        self.watcher = Some(watcher.spawn()?);
        for _ in 0..1200 {
            let is_ready = fs::read_to_string(&log)?.contains("is ready to accept connections");
            if is_ready && TcpStream::connect(("127.0.0.1", self.port)).is_ok() {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        bail!("PostgreSQL didn't start:\n{}", fs::read_to_string(log)?)
    }

    /// Ends it as a crash would, with no checkpoint.
    pub fn crash(&mut self) -> Result<()> {
        let mut watcher = self.watcher.take().context("it isn't running")?;
        std::io::Write::write_all(watcher.stdin.as_mut().context("it has no input")?, b"\n")?;
        Ok(watcher.wait().map(drop)?)
    }

    /// The URL of its database.
    pub fn url(&self) -> String {
        format!("postgres://bdts:{PASSWORD}@127.0.0.1:{}/postgres", self.port)
    }

    /// The URL of a schema that no other call has named.
    pub fn fresh_url(&self) -> String {
        static USED: AtomicUsize = AtomicUsize::new(0);
        format!("{}?schema=s{}", self.url(), USED.fetch_add(1, Ordering::Relaxed))
    }

    fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Result<Command> {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).env("LC_ALL", "C");
        if !self.installation.libraries.is_empty() {
            command.env("LD_LIBRARY_PATH", std::env::join_paths(&self.installation.libraries)?);
        }
        if user_id()? == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        Ok(command)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.watcher.take().map(|mut watcher| watcher.wait());
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// PostgreSQL refuses to run as root.
fn hand_over(path: &Path) -> Result<()> {
    if user_id()? == 0 { Ok(chown(path, Some(NOBODY), Some(NOBODY))?) } else { Ok(()) }
}

fn user_id() -> Result<u32> {
    Ok(output(Command::new("id").arg("-u"))?.trim().parse()?)
}

fn output(command: &mut Command) -> Result<String> {
    let done = command.output().with_context(|| format!("could not start {command:?}"))?;
    ensure!(
        done.status.success(),
        "{command:?} failed:\n{}",
        String::from_utf8_lossy(&done.stderr)
    );
    Ok(String::from_utf8_lossy(&done.stdout).into())
}
