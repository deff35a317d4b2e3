//! Each function takes any bytes, and panics if a promise is broken. `seeds/` has each one's first
//! inputs, and those that once failed.

mod conversations;
mod counts;
mod fetching;
mod logs;
mod names;
mod packing;
mod relaying;
mod texts;

pub use conversations::wire_formats;
pub use counts::counts;
pub use fetching::fetching;
pub use logs::{agent_logs, log_file};
pub use names::{cursors, references};
pub use packing::packing;
pub use relaying::relaying;
pub use texts::truncation;

/// The `main` of a target.
#[macro_export]
macro_rules! target {
    ($check:ident) => {
        #[cfg(fuzzing)]
        libfuzzer_sys::fuzz_target!(|data: &[u8]| $crate::$check(data));

        #[cfg(not(fuzzing))]
        fn main() -> std::io::Result<()> {
            let mut paths = std::env::args_os().skip(1);
            paths.try_for_each(|path| std::fs::read(path).map(|data| $crate::$check(&data)))
        }
    };
}

#[test]
fn the_seeds_keep_the_promises() {
    macro_rules! replay {
        ($($check:ident),*) => {$(
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/seeds/", stringify!($check));
            let seeds: Vec<_> = std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
            assert!(!seeds.is_empty(), "{folder}");
            seeds.iter().for_each(|seed| $check(&std::fs::read(seed).unwrap()));
        )*};
    }
    replay!(wire_formats, agent_logs, log_file, cursors, references, truncation, counts);
    replay!(relaying, packing, fetching);
}
