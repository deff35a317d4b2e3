//! Finds PostgreSQL's programs, or fetches them without needing root.

use std::fs::{self, File};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{output, user_id};

/// Where the programs are, and the libraries that were fetched with them.
pub(crate) struct Installation {
    pub(crate) programs: PathBuf,
    pub(crate) libraries: Vec<PathBuf>,
}

/// `BDTS_POSTGRES_BIN` names the programs' folder, or is `fetch` to pass over the system's.
pub(crate) fn find_or_fetch() -> Result<Installation> {
    let system = match std::env::var_os("BDTS_POSTGRES_BIN") {
        Some(it) if it == "fetch" => None,
        Some(folder) => Some(folder.into()),
        None => in_system(),
    };
    match system {
        Some(programs) => Ok(Installation { programs, libraries: Vec::new() }),
        None if output(Command::new("apt-get").arg("--version")).is_ok() => from_apt(),
        None => {
            output(Command::new("brew").args(["install", "postgresql@17"])).context(
                "install PostgreSQL, or set BDTS_POSTGRES_BIN to the folder that has initdb",
            )?;
            Ok(Installation {
                programs: in_system().context("brew left no initdb")?,
                libraries: Vec::new(),
            })
        }
    }
}

fn in_system() -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let packaged = ["/usr/lib/postgresql", "/opt/homebrew/opt", "/usr/local/opt"]
        .map(Path::new)
        .map(newest_in);
    std::env::split_paths(&path).find(|it| has_server(it)).or(packaged.into_iter().flatten().next())
}

fn newest_in(folder: &Path) -> Option<PathBuf> {
    children(folder).map(|it| it.join("bin")).filter(|it| has_server(it)).max()
}

fn has_server(folder: &Path) -> bool {
    folder.join("initdb").exists() && folder.join("postgres").exists()
}

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Unpacks the distribution's packages, which starts no service. They don't go into `target`, as the
/// user that root runs the server as may not be able to reach that.
fn from_apt() -> Result<Installation> {
    let home = std::env::temp_dir().join(format!("bdts-postgres-{}", user_id()?));
    fs::DirBuilder::new().recursive(true).mode(0o755).create(&home)?;
    let owner = fs::symlink_metadata(&home)?;
    ensure!(owner.is_dir() && owner.uid() == user_id()?, "{} is someone else's", home.display());
    let (lock, root) = (File::create(home.join("lock"))?, home.join("root"));
    lock.lock()?;
    if !root.exists() {
        eprintln!("fetching PostgreSQL into {}", home.display());
        let work = tempfile::tempdir_in(&home)?;
        download(work.path())?;
        for package in children(&work.path().join("cache/archives"))
            .filter(|it| it.extension().is_some_and(|it| it == "deb"))
        {
            output(
                Command::new("dpkg").arg("--extract").arg(package).arg(work.path().join("root")),
            )?;
        }
        fs::rename(work.path().join("root"), &root)?;
    }
    let programs =
        newest_in(&root.join("usr/lib/postgresql")).context("the packages have no initdb")?;
    let libraries = ["usr/lib", "lib"]
        .into_iter()
        .flat_map(|it| children(&root.join(it)))
        .filter(|it| it.is_dir());
    Ok(Installation { programs, libraries: libraries.collect() })
}

/// Downloads the server, and whatever it needs that isn't installed.
fn download(work: &Path) -> Result<()> {
    ["lists/partial", "cache/archives/partial"]
        .iter()
        .try_for_each(|it| fs::create_dir_all(work.join(it)))?;
    let apt = |program: &str, arguments: &[&str]| {
        let mut command = Command::new(program);
        command.arg(format!("-oDir::State::lists={}/lists", work.display()));
        command.arg(format!("-oDir::Cache={}/cache", work.display()));
        output(command.arg("-oDebug::NoLocking=1").args(arguments))
    };
    apt("apt-get", &["update", "--quiet"])?;
    let needs = apt("apt-cache", &["depends", "postgresql"])?;
    let is_server =
        |word: &&str| word.strip_prefix("postgresql-").is_some_and(|it| it.parse::<u8>().is_ok());
    let server = needs.split_whitespace().find(is_server).context("apt knows no PostgreSQL")?;
    apt(
        "apt-get",
        &["install", "--yes", "--download-only", "--reinstall", "--no-install-recommends", server],
    )
    .map(drop)
}
