//! The settings that `huggingface_hub` takes from the environment, under their old names too.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Hub;

pub(super) fn read(user_home: &Path, lookup: impl Fn(&str) -> Option<String>) -> Hub {
    let first = |names: &[&str]| names.iter().find_map(|it| lookup(it).filter(|it| !it.is_empty()));
    let is_set = |names: &[&str]| {
        first(names)
            .is_some_and(|it| matches!(&*it.to_ascii_lowercase(), "1" | "on" | "true" | "yes"))
    };
    // No shell has expanded a `~` that comes from a .env file or a Dockerfile.
    let path = |names: &[&str]| {
        let path = PathBuf::from(first(names)?);
        Some(path.strip_prefix("~").map_or(path.clone(), |rest| user_home.join(rest)))
    };
    let caches = path(&["XDG_CACHE_HOME"]).unwrap_or_else(|| user_home.join(".cache"));
    let home = path(&["HF_HOME"]).unwrap_or_else(|| caches.join("huggingface"));
    let saved =
        || fs::read_to_string(path(&["HF_TOKEN_PATH"]).unwrap_or_else(|| home.join("token"))).ok();
    let token = first(&["HF_TOKEN", "HUGGING_FACE_HUB_TOKEN"]).or_else(saved);
    let token = token.map(|it| it.trim().to_owned()).filter(|it| !it.is_empty());
    let seconds = first(&["HF_HUB_DOWNLOAD_TIMEOUT"]).and_then(|text| text.parse::<u32>().ok());
    Hub {
        cache: path(&["HF_HUB_CACHE", "HUGGINGFACE_HUB_CACHE"]).unwrap_or_else(|| home.join("hub")),
        endpoint: first(&["HF_ENDPOINT"]).unwrap_or_else(|| "https://huggingface.co".into()),
        token: token.filter(|_| !is_set(&["HF_HUB_DISABLE_IMPLICIT_TOKEN"])),
        is_offline: is_set(&["HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE"]),
        patience: Duration::from_secs(seconds.unwrap_or(30).into()),
    }
}

#[test]
fn the_variables_mean_what_they_do_to_the_hub_s_own_client() {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("key"), "saved\n").unwrap();
    let hub = |given: &[(&str, &str)]| {
        read(home.path(), |name| given.iter().find(|it| it.0 == name).map(|it| it.1.into()))
    };
    assert_eq!(hub(&[("HF_HOME", "~/models")]).cache, home.path().join("models/hub"));
    assert_eq!(hub(&[("HF_TOKEN_PATH", "~/key")]).token.as_deref(), Some("saved"));
    assert_eq!(hub(&[("HUGGING_FACE_HUB_TOKEN", "old")]).token.as_deref(), Some("old"));
    assert_eq!(hub(&[("HF_TOKEN", "t"), ("HF_HUB_DISABLE_IMPLICIT_TOKEN", "1")]).token, None);
    assert!(hub(&[("TRANSFORMERS_OFFLINE", "True")]).is_offline && !hub(&[]).is_offline);
}
