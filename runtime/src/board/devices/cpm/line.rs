//! Call 10, which reads a line and lets the user edit it. The guest's buffer holds all of its state.

use super::{Host, byte};
use crate::Stop;

const CTRL_C: u8 = 0x03;
const CTRL_E: u8 = 0x05;
const BACKSPACE: u8 = 0x08;
const CTRL_P: u8 = 0x10;
const CTRL_R: u8 = 0x12;
const CTRL_U: u8 = 0x15;
const CTRL_X: u8 = 0x18;
const DELETE: u8 = 0x7f;

/// A buffer has its capacity, the length of its line, and then that line.
const LENGTH: u16 = 1;

pub(super) fn begin(buffer: u16, host: &mut Host) {
    host.arena.write(buffer.wrapping_add(LENGTH).into(), 0);
}

pub(super) fn edit(buffer: u16, host: &mut Host) {
    let at = |offset: u16| byte(host.arena, buffer.wrapping_add(offset));
    let capacity = usize::from(at(0).max(1));
    let mut line: Vec<u8> = (0..u16::from(at(LENGTH))).map(|index| at(LENGTH + 1 + index)).collect();
    while line.len() < capacity {
        let Some(key) = host.take_key() else {
            host.refuse(Stop::NeedsInput);
            break;
        };
        match key {
            b'\r' | b'\n' => break,
            CTRL_C if line.is_empty() => {
                host.echo(b"^C\r\n");
                return host.exit();
            }
            BACKSPACE | DELETE => erase(line.pop().as_slice(), host),
            CTRL_X | CTRL_U => erase(&std::mem::take(&mut line), host),
            CTRL_R => host.echo(&[&b"#\r\n"[..], &shown(&line)].concat()),
            CTRL_E => host.echo(b"\r\n"),
            CTRL_P => {}
            _ => {
                line.push(key);
                host.echo(&shown(&[key]));
            }
        }
    }
    host.arena.write_all(buffer.wrapping_add(LENGTH).into(), &[&[line.len() as u8][..], &line].concat());
    if !host.events.retries {
        host.echo(b"\r");
    }
}

/// A control key shows as `^` and its letter.
fn shown(keys: &[u8]) -> Vec<u8> {
    keys.iter().flat_map(|&key| if key < b' ' && key != b'\t' { vec![b'^', key + b'@'] } else { vec![key] }).collect()
}

fn erase(keys: &[u8], host: &mut Host) {
    host.echo(&b"\x08 \x08".repeat(shown(keys).len()));
}
