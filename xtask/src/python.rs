//! The wheel, and an environment to test it in.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{program, root, run, target};

const PACKAGE: &str = "crates/bdts-python";

pub(crate) struct Environment(PathBuf);

impl Environment {
    pub(crate) fn new(folder: &Path) -> Result<Self> {
        let (this, python) =
            (Self(folder.into()), if cfg!(windows) { "python" } else { "python3" });
        if !this.has("pip") {
            run(program(python, "-m venv").arg(folder))
                .context("this needs Python 3.11 or later, with venv")?;
        }
        Ok(this)
    }

    /// The one that has the test requirements.
    pub(crate) fn for_tests() -> Result<Self> {
        let this = Self::new(&target().join("python"))?;
        run(this.install().args([
            "--no-compile",
            "--requirement",
            &format!("{PACKAGE}/requirements.txt"),
        ]))?;
        Ok(this)
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.join(if cfg!(windows) { "Scripts" } else { "bin" }).join(name)
    }

    fn has(&self, name: &str) -> bool {
        self.path(name).with_extension(std::env::consts::EXE_EXTENSION).exists()
    }

    pub(crate) fn python(&self, arguments: &str) -> Command {
        program(self.path("python"), arguments)
    }

    pub(crate) fn install(&self) -> Command {
        self.python("-m pip install --quiet --disable-pip-version-check")
    }

    /// Builds the wheel, and installs it here.
    pub(crate) fn with_wheel(&self) -> Result<PathBuf> {
        let folder = target().join("wheel");
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        let mut maturin = program(self.path("maturin"), "build --release --interpreter");
        run(maturin
            .arg(self.path("python"))
            .arg("--out")
            .arg(&folder)
            .current_dir(root().join(PACKAGE)))?;
        let wheel = fs::read_dir(folder)?.next().context("maturin wrote no wheel")??.path();
        run(self.install().args(["--force-reinstall", "--no-deps"]).arg(&wheel)).map(|()| wheel)
    }
}

pub(crate) fn wheel() -> Result<PathBuf> {
    Environment::for_tests()?.with_wheel()
}

pub(crate) fn test(arguments: &[OsString]) -> Result<()> {
    let environment = Environment::for_tests()?;
    environment.with_wheel()?;
    run(environment.python("-m pytest").args(arguments).current_dir(root().join(PACKAGE)))
}
