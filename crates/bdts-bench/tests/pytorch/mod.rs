//! Writes tensors as `torch.save` does: a zip of one pickle and the raw storages.

use std::io::{Cursor, Write};
use std::path::Path;

use candle_core::Device;
use zip::write::SimpleFileOptions;

fn text(text: &str) -> Vec<u8> {
    [b"X", &(text.len() as u32).to_le_bytes()[..], text.as_bytes()].concat()
}

fn int(number: usize) -> Vec<u8> {
    [b"J", &(number as u32).to_le_bytes()[..]].concat()
}

fn tuple(items: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    [b"(".to_vec(), items.into_iter().flatten().collect(), b"t".to_vec()].concat()
}

pub fn checkpoint(safetensors: &Path) -> Vec<u8> {
    const EMPTY_DICT: &[u8] = b"ccollections\nOrderedDict\n)R";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, bytes: &[u8]| {
        let options =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        zip.start_file(format!("archive/{name}"), options).unwrap();
        zip.write_all(bytes).unwrap();
    };
    let mut pickle = [b"\x80\x02", EMPTY_DICT, b"("].concat();
    for (key, (name, tensor)) in
        candle_core::safetensors::load(safetensors, &Device::Cpu).unwrap().iter().enumerate()
    {
        let values = tensor.flatten_all().unwrap().to_vec1::<f32>().unwrap();
        add(
            &format!("data/{key}"),
            &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
        );
        let storage = tuple([
            text("storage"),
            b"ctorch\nFloatStorage\n".to_vec(),
            text(&key.to_string()),
            text("cpu"),
            int(values.len()),
        ]);
        let [shape, stride] =
            [tensor.dims(), tensor.stride()].map(|sizes| tuple(sizes.iter().copied().map(int)));
        let arguments = tuple([
            [storage, b"Q".to_vec()].concat(),
            int(0),
            shape,
            stride,
            b"\x89".to_vec(),
            EMPTY_DICT.to_vec(),
        ]);
        pickle.extend(
            [&text(name)[..], b"ctorch._utils\n_rebuild_tensor_v2\n", &arguments, b"R"].concat(),
        );
    }
    add("data.pkl", &[&pickle[..], b"u."].concat());
    zip.finish().unwrap().into_inner()
}
