#![cfg_attr(fuzzing, no_main)]

bdts_fuzz::target!(fetching);
