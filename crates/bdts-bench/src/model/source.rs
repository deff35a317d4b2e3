//! Where each model's files come from.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use bdts::tokenize::{Hub, HuggingFace};
use clap::ValueEnum;
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Model {
    Distilgpt2,
    Gpt2,
    #[value(name = "opt-125m")]
    Opt125m,
}

impl Model {
    pub const ALL: [Self; 3] = [Self::Distilgpt2, Self::Gpt2, Self::Opt125m];

    pub fn name(self) -> &'static str {
        ["distilgpt2", "gpt2", "opt-125m"][self as usize]
    }

    pub fn repository(self) -> &'static str {
        ["distilbert/distilgpt2", "openai-community/gpt2", "facebook/opt-125m"][self as usize]
    }
}

#[derive(Debug)]
pub enum Source {
    Hub(Hub, &'static str),
    Folder(PathBuf),
    /// With the reason.
    LeftOut(String),
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hub(..) => f.write_str("from the hub: a first run downloads up to 550 MB"),
            Self::Folder(folder) => write!(f, "from {}", folder.display()),
            Self::LeftOut(reason) => f.write_str(reason),
        }
    }
}

impl Source {
    pub fn tokenizer(&self) -> Result<HuggingFace> {
        match self {
            Self::Hub(hub, repository) => Ok(hub.tokenizer(repository)?),
            Self::Folder(folder) => Ok(HuggingFace::from_path(folder)?),
            Self::LeftOut(reason) => bail!("{reason}"),
        }
    }

    pub(crate) fn file(&self, name: &str) -> Result<Option<PathBuf>> {
        match self {
            Self::Hub(hub, repository) => Ok(hub.file(repository, name)?),
            Self::Folder(folder) => Ok(Some(folder.join(name)).filter(|file| file.exists())),
            Self::LeftOut(_) => Ok(None),
        }
    }

    pub(crate) fn config(&self) -> Result<Option<Value>> {
        let read = |file: &Path| anyhow::Ok(serde_json::from_slice(&std::fs::read(file)?)?);
        self.file("config.json")?
            .map(|file| read(&file).with_context(|| file.display().to_string()))
            .transpose()
    }

    /// OPT's repository has its weights only in PyTorch's format.
    pub fn weights(&self) -> Result<Option<PathBuf>> {
        self.file("model.safetensors")?
            .map_or_else(|| self.file("pytorch_model.bin"), |file| Ok(Some(file)))
    }
}

/// The flags that choose sources.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Sources {
    /// Leave a model out
    #[arg(long, value_name = "MODEL")]
    pub skip: Vec<Model>,

    /// Take a model from a folder. One with only a tokenizer fills the token columns
    #[arg(long, value_name = "MODEL=DIR", value_parser = local)]
    pub local: Vec<(Model, PathBuf)>,

    /// The project's test data. With it, opt-125m comes from there and not from the hub
    #[arg(long, value_name = "DIR", env = "BDTS_TEST_DATA")]
    pub data: Option<PathBuf>,
}

fn local(text: &str) -> Result<(Model, PathBuf)> {
    let (name, folder) = text.split_once('=').context("write it as MODEL=DIR")?;
    let model =
        Model::from_str(name, true).ok().context("the models are distilgpt2, gpt2 and opt-125m")?;
    ensure!(Path::new(folder).is_dir(), "{folder} is not a folder");
    Ok((model, folder.into()))
}

impl Sources {
    /// A check never asks the hub for opt-125m.
    pub fn of(&self, model: Model, is_check: bool) -> Source {
        let given =
            self.local.iter().rfind(|(it, _)| *it == model).map(|(_, folder)| folder.clone());
        let in_data = self
            .data
            .as_ref()
            .filter(|_| model == Model::Opt125m)
            .map(|it| it.join("corpus/opt-tokenizer"));
        match given.or(in_data) {
            _ if self.skip.contains(&model) => Source::LeftOut("left out with --skip".into()),
            Some(folder) => Source::Folder(folder),
            None if is_check && model == Model::Opt125m => {
                Source::LeftOut("there is no local copy".into())
            }
            None => Source::Hub(Hub::from_env(), model.repository()),
        }
    }
}
