//! Turns a word's code back into source. Control structures are told from their branches.

use std::collections::BTreeMap;

use forthwith_runtime::vm64::{Op, Width};

use super::headers::Header;
use super::{CELL, Entry, System};
use crate::dialect::printable;
use crate::isa::vm64::Decoded;
use crate::isa::{Flow, hex};

const BODY_OFFSET: u32 = 2 * CELL;
/// A longer word is cut short, since the bytes of a damaged one may never end.
const MOST_INSTRUCTIONS: usize = 4096;
const LONGEST_STRING: u32 = 1024;
const LINE_WIDTH: usize = 80;

pub(super) fn source(system: &System, word: &Entry) -> String {
    let reader = Reader(system);
    let name = if word.name.is_empty() { hex(word.token) } else { printable(&word.name) };
    let text = reader.data_word(word, &name).unwrap_or_else(|| {
        let opening = if word.name.is_empty() { ":NONAME".into() } else { format!(": {name}") };
        format!("{opening}{}", lay_out(reader.body(word.token)))
    });
    format!("{text}{}\n", if word.is_immediate { " IMMEDIATE" } else { "" })
}

struct Reader<'a>(&'a System<'a>);

impl Reader<'_> {
    fn word_at(&self, token: u32) -> Option<&Entry<'_>> {
        self.0.dictionary.entries.iter().find(|entry| entry.token == token && !entry.name.is_empty())
    }

    fn name(&self, token: u32) -> Option<String> {
        self.word_at(token).map(|entry| printable(&entry.name))
    }

    fn call(&self, token: u32) -> String {
        self.name(token).unwrap_or_else(|| format!("[ {} COMPILE, ]", hex(token)))
    }

    fn at(&self, address: u32) -> Decoded {
        Decoded::at(self.0.memory, address)
    }

    /// The definition of a word that no colon made.
    fn data_word(&self, word: &Entry, name: &str) -> Option<String> {
        let (memory, body) = (self.0.memory, word.token + BODY_OFFSET);
        let header = Header { memory, token: word.token };
        let (first, value) = (self.at(word.token), memory.wide(body).cast_signed());
        let (second, has_body) = (self.at(first.next), first.operand == body.into());
        let kind = if header.is_settable() { "VALUE" } else { "CONSTANT" };
        if header.is_synonym() {
            return Some(format!("SYNONYM {name} {}", self.call(first.target())));
        } else if self.name(header.compiler()).is_some_and(|compiler| compiler == "copy-middle,")
            || first.mnemonic == name
        {
            return Some(format!("\\ {name} is an instruction of the machine"));
        } else if !header.is_settable() && self.name(header.compiler()).is_none_or(|compiler| compiler == "call,") {
            return None;
        }
        Some(match (first.op, second.op, self.at(second.next).op) {
            (Op::FloatLiteral, ..) => format!("{} FCONSTANT {name}", float(first.operand)),
            (Op::Literal(_), Op::Exit, _) if has_body && word.end == body + CELL => format!("CREATE {name} {value} ,"),
            (Op::Literal(_), Op::Exit, _) if has_body => format!("CREATE {name}"),
            (Op::Literal(_), Op::Exit, _) => format!("{} CONSTANT {name}", first.operand),
            (Op::Literal(_), Op::TailCall, _) => format!("CREATE {name} DOES>{}", lay_out(self.body(second.target()))),
            (_, Op::FetchSetting, Op::Exit) => format!("{value} {kind} {name}"),
            (_, Op::FetchSetting, Op::ToFloat(_)) => format!("{} FVALUE {name}", float(value)),
            (_, Op::FetchSetting, Op::Literal(_)) => {
                format!("{} {value} 2{kind} {name}", memory.wide(body + CELL).cast_signed())
            }
            (_, Op::FetchSetting, Op::TailExecute) => format!("DEFER {name}  ' {} IS {name}", self.call(value as u32)),
            _ => return None,
        })
    }

    /// The instructions up to the first that nothing goes on after. A quotation's header is left out.
    fn code(&self, start: u32) -> Vec<Decoded> {
        let (mut code, mut address, mut furthest) = (Vec::<Decoded>::new(), start, start);
        while code.len() < MOST_INSTRUCTIONS && address < self.0.memory.0.len() as u32 {
            let this = self.at(address);
            code.push(this);
            address = self.quotation(this).unwrap_or(this.next);
            if this.op.branches() {
                furthest = furthest.max(this.target());
            } else if self.starts_does(this) {
                furthest = this.target();
            }
            if this.op == Op::Invalid || this.op != Op::Branch && !this.flow().goes_on() && address > furthest {
                break;
            }
        }
        code
    }

    /// The quotation that a branch jumps over.
    fn quotation(&self, branch: Decoded) -> Option<u32> {
        let after = self.at(branch.target());
        let is_inside = (branch.next..branch.target()).contains(&after.target());
        (branch.op == Op::Branch && after.op == Op::Literal(Width::Long) && is_inside).then_some(after.target())
    }

    fn starts_does(&self, literal: Decoded) -> bool {
        let call = self.at(literal.next);
        literal.op == Op::Literal(Width::Long)
            && matches!(call.flow(), Flow::Call(word) if self.name(word).is_some_and(|name| name == "SET-DOES>"))
            && (call.next..call.next + 4).contains(&literal.target())
    }

    /// The words of a definition, up to its `;`.
    fn body(&self, start: u32) -> Vec<String> {
        let code = self.code(start);
        let is_loop =
            |branch: &&Decoded| matches!(branch.op, Op::Branch | Op::BranchIfZero) && branch.target() <= branch.address;
        let loops: Vec<_> = code.iter().filter(is_loop).collect();
        // The opening word of each forward branch that has not landed, by its target.
        let mut pending = BTreeMap::<u32, Vec<&str>>::new();
        let (mut words, mut resume) = (Vec::<String>::new(), start);
        for (index, &this) in code.iter().enumerate() {
            if this.address < resume {
                continue;
            }
            let closers = pending.remove(&this.address).unwrap_or_default();
            if closers.contains(&"[:") {
                words.pop();
                words.push(";]".into());
                continue;
            }
            words.extend(closers.iter().map(|_| "THEN".into()));
            words.extend(loops.iter().filter(|back| back.target() == this.address).map(|_| "BEGIN".into()));

            let mut lands_next = |openers: &[&str]| {
                let open = pending.get_mut(&this.next)?;
                open.iter().rposition(|opener| openers.contains(opener)).map(|index| open.remove(index))
            };
            let leaves =
                |back: &&Decoded| (back.target()..back.address).contains(&this.address) && this.target() > back.address;
            let ends_do = |end: &Decoded| matches!(end.op, Op::Loop | Op::PlusLoop) && end.next == this.target();
            let (word, opens) = match this.op {
                Op::BranchIfZero if is_loop(&&this) => ("UNTIL", false),
                Op::BranchIfZero if code.iter().any(ends_do) => ("0= ?LEAVE", false),
                Op::BranchIfZero if loops.iter().any(leaves) => ("WHILE", true),
                Op::BranchIfZero => ("IF", true),
                Op::Of => ("OVER = IF DROP", true),
                Op::Try => ("try", true),
                Op::Branch if is_loop(&&this) => (lands_next(&["WHILE"]).map_or("AGAIN", |_| "REPEAT"), false),
                Op::Branch if self.quotation(this).is_some() => ("[:", true),
                Op::Branch if code.iter().any(ends_do) => ("LEAVE", false),
                Op::Branch => {
                    (lands_next(&["IF", "WHILE", "ELSE", "OVER = IF DROP"]).map_or("AHEAD", |_| "ELSE"), true)
                }
                Op::Exit if index + 1 == code.len() => (";", false),
                _ => {
                    let word;
                    (word, resume) = self.plain(this, start);
                    words.push(word);
                    continue;
                }
            };
            if opens {
                pending.entry(this.target()).or_default().push(word);
            }
            words.push(word.into());
        }
        words
    }

    /// The source of the instructions that start here and are no control structure, and the address after them.
    fn plain(&self, this: Decoded, start: u32) -> (String, u32) {
        let (second, word) = (self.at(this.next), this.target().wrapping_sub(BODY_OFFSET));
        let third = self.at(second.next);
        let data_word =
            self.name(word).filter(|_| self.at(word).operand == this.operand || second.op == Op::StoreSetting);
        let text = match (this.op, data_word) {
            _ if self.starts_does(this) => return ("DOES>".into(), this.target()),
            (Op::Literal(Width::Long), Some(name)) => {
                let own = self.at(self.at(word).next);
                return match (second.op, third.op) {
                    (Op::StoreSetting, _) => (format!("TO {name}"), second.next),
                    (Op::FetchSetting, Op::Execute) if self.at(own.next).op == Op::TailExecute => (name, third.next),
                    (Op::FetchSetting, Op::ToFloat(_)) => (name, third.next),
                    (Op::FetchSetting, _) => (name, second.next),
                    (Op::Call, _) if own.op == Op::TailCall && own.target() == second.target() => (name, second.next),
                    _ if own.op == Op::Exit => (name, this.next),
                    _ => (format!("['] {name} >BODY"), this.next),
                };
            }
            (Op::Literal(Width::Long), None) => self.address(this),
            (Op::Literal(_), _) => this.operand.to_string(),
            (Op::FloatLiteral, _) => float(this.operand),
            (Op::String, _) => {
                string(self.0.memory.text(this.address + this.op.size(), this.target().min(LONGEST_STRING)))
            }
            (Op::Call, _) if this.target() == start => "RECURSE".into(),
            (Op::Call, _) => self.call(this.target()),
            (Op::DoUnlessEqual, _) => "?DO".into(),
            (Op::Loop | Op::PlusLoop, _) => return (this.mnemonic.to_uppercase(), second.next),
            _ if this.mnemonic == "do" => "DO".into(),
            _ => this.text(),
        };
        (text, this.next)
    }

    /// A number that may be an execution token, or one of the system's variables.
    fn address(&self, literal: Decoded) -> String {
        let gives_it = |entry: &&Entry| {
            let first = self.at(entry.token);
            (first.op, first.operand) == (literal.op, literal.operand) && self.at(first.next).op == Op::Exit
        };
        let is_variable = |entry: &&Entry| [&b"BASE"[..], b"STATE", b">IN", b"BLK"].contains(&&*entry.name);
        let variable = self.0.dictionary.entries.iter().filter(is_variable).find(gives_it);
        let token = || self.word_at(literal.target()).filter(|entry| !entry.is_private);
        let token = || token().map(|entry| format!("['] {}", printable(&entry.name)));
        variable.map(|entry| printable(&entry.name)).or_else(token).unwrap_or_else(|| literal.operand.to_string())
    }
}

fn float(bits: i64) -> String {
    format!("{:e}", f64::from_bits(bits.cast_unsigned()))
}

fn string(text: &[u8]) -> String {
    let escaped = text.escape_ascii().to_string().replace("\\'", "'");
    if escaped.len() == text.len() { format!("S\" {escaped}\"") } else { format!("S\\\" {escaped}\"") }
}

/// Starts a new line around each control word, and indents what lies between.
fn lay_out(words: Vec<String>) -> String {
    const DEEPEST: usize = 16;
    let (mut text, mut depth, mut breaks) = (String::new(), 1usize, true);
    for word in &words {
        let is_one_of = |names: &[&str]| names.contains(&word.as_str());
        let is_middle = is_one_of(&["ELSE", "WHILE", "DOES>"]);
        let opens = is_middle || is_one_of(&["IF", "OVER = IF DROP", "AHEAD", "BEGIN", "DO", "?DO", "try"]);
        let closes = is_middle || is_one_of(&["THEN", "UNTIL", "AGAIN", "REPEAT", "LOOP", "+LOOP"]);
        depth = depth.saturating_sub(closes.into());
        let line = text.rsplit('\n').next().unwrap_or_default();
        let breaks_here = word != ";" && (breaks || closes || line.len() + word.len() >= LINE_WIDTH);
        text += &if breaks_here { format!("\n{}", "  ".repeat(depth.min(DEEPEST))) } else { " ".into() };
        text += word;
        (depth, breaks) = (depth + usize::from(opens), opens || closes);
    }
    text
}
