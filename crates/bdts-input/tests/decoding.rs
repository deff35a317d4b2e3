//! Each way of saving a text gives that text back.
#![cfg(test)]

use std::io::{self, Read, Write};

use bdts_input::{Error, Input, MOST_LINE_BYTES, Warning, repaired, utf8, without_colours};
use flate2::{Compression, write::GzEncoder};

const TEXT: &str = "Die Königin ist süß 🐝\n";

/// Gives one byte at a time, as a slow pipe may.
struct Trickle<'b>(&'b [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).and_then(|()| packed.finish()).unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn marks_utf16_and_gzip_come_off_however_the_bytes_arrive() {
    let text = TEXT.repeat(4000);
    let marked = format!("\u{feff}{text}");
    let orders = [u16::to_le_bytes, u16::to_be_bytes];
    let wide = orders.into_iter().flat_map(|order| [utf16(&text, order), utf16(&marked, order)]);
    for saved in wide.chain([text.clone().into(), marked.clone().into()]) {
        let (first, second) = saved.split_at(1001);
        for file in [gzip(&saved), [gzip(first), gzip(second)].concat(), saved.clone()] {
            assert!(Input::new(&file[..]).unwrap().read_all().unwrap() == text.as_bytes());
            assert!(Input::new(Trickle(&file)).unwrap().read_all().unwrap() == text.as_bytes());
        }
    }
}

#[test]
fn half_a_pair_in_utf16_is_replaced_and_told() {
    let mut input = Input::new(&b"\xff\xfea\0\x3d\xd8b\0\x3d\xd8"[..]).unwrap();
    assert_eq!(utf8(&input.read_all().unwrap()).unwrap(), "a\u{fffd}b\u{fffd}");
    assert!(matches!(input.warning(), Some(Warning::Replaced { count: 2, .. })));
}

#[test]
fn what_cannot_be_read_is_named() {
    let error =
        |file: &[u8]| Input::new(file).and_then(|mut it| it.read_all()).unwrap_err().to_string();
    let packed = gzip(TEXT.repeat(99).as_bytes());
    assert!(error(&packed[..packed.len() - 9]).contains("gzip data is cut short"));
    assert!(error(b"PK\x03\x04....").contains("a zip archive"));
    assert!(error(b"\xff\xfe\0\0a\0\0\0").contains("UTF-32"));
    let place = utf8(b"ok\n\xc3\xa4b\xe4").unwrap_err();
    assert!(matches!(place, Error::NotUtf8 { line: 2, column: 3, byte: 0xe4, .. }));
}

#[test]
fn code_pages_are_guessed_and_stray_bytes_replaced() {
    let samples = [
        ("windows-1252", "Die Königin ist größer, und der Honig süß.\n"),
        ("windows-1251", "Матка крупнее остальных пчёл, а мёд сладкий.\n"),
        ("Shift_JIS", "女王蜂は他の蜂より大きく、蜂蜜は甘いです。\n"),
    ];
    for (name, text) in samples {
        let bytes = encoding_rs::Encoding::for_label(name.as_bytes()).unwrap().encode(text).0;
        assert!(
            matches!(repaired(&bytes), (read, Some(Warning::Guessed { encoding, .. })) if read == text && encoding == name)
        );
        assert_eq!(
            Input::with_encoding(&*bytes, name.parse().ok()).unwrap().read_all().unwrap(),
            text.as_bytes()
        );
    }
    assert_eq!(repaired(b"s\xc3\xbc\xc3\x9f \xff ok").0, "süß \u{fffd} ok");
    assert_eq!(repaired(b"cut \xe2\x82").0, "cut \u{fffd}");
}

#[test]
fn colours_go_and_an_endless_sequence_takes_only_its_line() {
    assert_eq!(
        without_colours("\x1b[1;31merror\x1b[0m:\tsüß\r\n\x1b]0;title\nnext"),
        "error:\tsüß\n\nnext"
    );
}

#[test]
fn an_endless_line_is_refused_at_the_limit() {
    let mut endless =
        Input::new(b"ok\n".chain(io::repeat(b'x').take(2 * MOST_LINE_BYTES as u64))).unwrap();
    assert_eq!(endless.line().unwrap().unwrap(), b"ok\n");
    assert!(matches!(endless.line(), Err(Error::LineTooLong { line: 2, .. })));
}
