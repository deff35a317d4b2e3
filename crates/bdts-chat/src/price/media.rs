//! The sizes of images, files and audio, read from their base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

/// Width and height in pixels.
pub(super) type Size = (usize, usize);

/// An image that we can't see costs what the dearer of these does: the shape that takes most tiles,
/// and a 4K screenshot.
pub(super) const UNKNOWN_SIZES: [Size; 2] = [(2048, 768), (3840, 2160)];

/// The top of Anthropic's published range for a page.
const PAGE_TOKENS: usize = 3000;
/// For a PDF whose page objects are compressed.
const BYTES_PER_PAGE: usize = 20_000;

/// The bytes of at most `chars` characters of base64, with or without a `data:` prefix.
fn decode(data: &str, chars: usize) -> Option<Vec<u8>> {
    let body =
        data.strip_prefix("data:").and_then(|url| url.split_once(',')).map_or(data, |it| it.1);
    let digits = body.bytes().filter(|b| !b.is_ascii_whitespace() && *b != b'=').take(chars);
    STANDARD_NO_PAD.decode(digits.collect::<Vec<_>>()).ok()
}

pub(crate) fn image_size(data: &str) -> Option<Size> {
    // Only a JPEG with much metadata has its size further in than the first probe.
    let size = [4096, usize::MAX]
        .into_iter()
        .find_map(|n| imagesize::blob_size(&decode(data, n)?).ok())?;
    Some((size.width, size.height))
}

pub(super) fn file_tokens(data: &str) -> usize {
    let bytes = decode(data, usize::MAX).unwrap_or_else(|| data.into());
    if !bytes.starts_with(b"%PDF") {
        return bytes.len().div_ceil(3);
    }
    let is_page = |at: &usize| {
        let rest = bytes[at + b"/Type".len()..].trim_ascii_start();
        rest.starts_with(b"/Page") && !rest.get(b"/Page".len()).is_some_and(u8::is_ascii_alphabetic)
    };
    match memchr::memmem::find_iter(&bytes, b"/Type").filter(is_page).count() {
        0 => bytes.len().div_ceil(BYTES_PER_PAGE) * PAGE_TOKENS,
        pages => pages * PAGE_TOKENS,
    }
}

/// Ten tokens a second, at the lowest usual rates: 16 kB a second for WAV, 4 kB if compressed.
pub(super) fn audio_tokens(data: &str) -> usize {
    let is_wav = decode(data, 8).is_some_and(|start| start.starts_with(b"RIFF"));
    (data.len() / 4 * 3).div_ceil(if is_wav { 1600 } else { 400 })
}
