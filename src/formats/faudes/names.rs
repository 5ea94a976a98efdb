//! libFAUDES symbols are printable ASCII without spaces, `"` and `#`. In files that we write,
//! other bytes are `~` and two hex digits, and the empty name is `~` alone.

pub fn encode(name: &str) -> String {
    let byte = |byte: u8| {
        if byte.is_ascii_graphic() && !b"\"#~%".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("~{byte:02X}")
        }
    };
    if name.is_empty() { "~".to_owned() } else { name.bytes().map(byte).collect() }
}

pub fn decode(symbol: &str) -> String {
    let mut parts = symbol.split('~');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts.filter(|_| symbol != "~") {
        match part.split_at_checked(2).and_then(|(digits, rest)| Some((u8::from_str_radix(digits, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'~'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
