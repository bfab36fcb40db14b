//! Bytes to text, for files as people really save them.

use std::io::Read;
use std::path::Path;

/// The largest file that is read, in bytes.
pub const LARGEST_FILE: u64 = 4 << 20;

/// What Windows-1252 has at 0x80 to 0x9f; the other bytes are those of Latin-1.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text of a file, or why there is none.
pub fn read(path: &Path) -> Result<String, String> {
    // Opening a pipe would wait for ever.
    if !std::fs::metadata(path).map_err(|error| error.to_string())?.is_file() {
        return Err("it is not a regular file".into());
    }
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).map_err(|error| error.to_string())?;
    file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    decode(&bytes)
}

/// Reads UTF-8, UTF-16 or UTF-32, and stray bytes as Windows-1252. Every line ends in `\n` alone.
fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(format!("it is larger than the limit of {} MiB", LARGEST_FILE >> 20));
    }
    // Without a mark, the zero halves of ASCII characters give UTF-16 away.
    let zeros = |start| bytes.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count() * 4 > bytes.len();
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes),
        _ if zeros(1) => utf16(bytes, u16::from_le_bytes),
        _ if zeros(0) => utf16(bytes, u16::from_be_bytes),
        _ => Some(utf8(bytes)),
    };
    let text = text.filter(|text| !text.contains('\0')).ok_or("it is not text in UTF-8, UTF-16 or Latin-1")?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace(['\r', '\u{2028}', '\u{2029}'], "\n"))
}

fn utf8(bytes: &[u8]) -> String {
    let legacy = |byte: &u8| WINDOWS.chars().nth(usize::from(byte.wrapping_sub(0x80))).unwrap_or(char::from(*byte));
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(legacy));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().copied().map(unit).map(char::from_u32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "param ε: real; // café\nrequire ε ≤ 1;\n";
        let windows = text.replace('\n', "\r\n");
        for saved in [windows.clone(), format!("\u{feff}{windows}"), text.replace('\n', "\r")] {
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(text));
            }
        }
        assert_eq!(decode(b"// caf\xe9 \x93x\x94").as_deref(), Ok("// café “x”"));
    }

    #[test]
    fn binary_and_huge_files_are_refused() {
        assert!(decode(b"\x7fELF\x02\x01\x01\0 and more").is_err());
        assert!(decode(&vec![b' '; LARGEST_FILE as usize + 1]).unwrap_err().contains("limit"));
    }
}
