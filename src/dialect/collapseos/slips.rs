//! The two habits of standard Forth that `cos` takes without complaint, and understands otherwise.

use crate::dialect::{Slip, lossy, printable};
use crate::text::{Inside, Lexer, Piece, Syntax};

/// More warnings than this about one source would help nobody.
const MOST_SLIPS: usize = 100;

pub(super) fn find(text: &[u8], open: &mut dyn FnMut() -> Option<Inside>) -> Vec<Slip> {
    if !text.array_windows().any(|&pair| matches!(pair, [b'T', b'O'] | [b'!'..=u8::MAX, b')'] | [b')', b'!'..=u8::MAX]))
    {
        return Vec::new();
    }
    let open = open();
    let mut lexer = Lexer { syntax: Syntax::CollapseOs, inside: open.unwrap_or_default() };
    let (mut slips, mut is_compiling) = (Vec::new(), open == Some(Inside::Code));
    for (text, line) in text.split(|&byte| byte == b'\n').zip(0..) {
        let (mut previous, mut before): (&[u8], &[u8]) = (b"", b"");
        for (piece, range) in lexer.pieces(text) {
            let word = &text[range];
            match piece {
                Piece::Comment => {
                    slips.extend(in_comment(word).map(|message| Slip { line, message, assignment: None }))
                }
                Piece::Word if is_compiling && matches!(previous, b"TO" | b"*TO") && !takes_name(before) => {
                    let (to, name) = (lossy(previous), printable(word));
                    let message =
                        format!("{to} reads a name when it runs, so this does not set {name}: write [{to}] {name}");
                    slips.push(Slip { line, message, assignment: Some((to, lossy(word))) });
                }
                Piece::Word if matches!(word, b":" | b":~" | b"]") && !takes_name(previous) => is_compiling = true,
                Piece::Word if matches!(word, b";" | b"[") && !takes_name(previous) => is_compiling = false,
                _ => {}
            }
            (before, previous) = (previous, word);
            if slips.len() == MOST_SLIPS {
                return slips;
            }
        }
    }
    slips
}

fn takes_name(word: &[u8]) -> bool {
    matches!(word, b":" | b"'" | b"[']" | b"'?" | b"COMPILE" | b"[COMPILE]")
}

/// Looks at one line's part of a comment for a `)` that has no partner, and that the author seems to take for its end.
fn in_comment(comment: &[u8]) -> Option<String> {
    let mut words = comment.split(|&byte| byte <= b' ').filter(|word| !word.is_empty()).peekable();
    let starts_here = words.next_if_eq(&&b"("[..]).is_some();
    let mut depth = 0_usize;
    let mut closes = |byte: &u8| {
        let is_unpaired = *byte == b')' && depth == 0;
        depth = (depth + usize::from(*byte == b'(')).saturating_sub(usize::from(*byte == b')'));
        is_unpaired
    };
    let culprit = words.find(|word| word.iter().any(&mut closes)).filter(|word| *word != b")")?;
    let next_parenthesis = words.clone().find(|word| matches!(*word, b"(" | b")"));
    let is_slip = match next_parenthesis {
        Some(word) => word == b"(",
        None => starts_here || words.next().is_none(),
    };
    is_slip.then(|| format!("{} does not end the comment: its ) needs a blank on each side", printable(culprit)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_with_slips(text: &str) -> Vec<u32> {
        find(text.as_bytes(), &mut || None).iter().map(|slip| slip.line).collect()
    }

    #[test]
    fn a_parenthesis_that_was_meant_to_end_a_comment_is_found() {
        assert_eq!(lines_with_slips(": a ( n -- n+1) 1+ ;\n: b ( -- ) ;"), [0]);
        assert_eq!(lines_with_slips("( n) 1+ ( m )"), [0]);
        assert_eq!(lines_with_slips("( n )1+"), [0]);
        assert_eq!(lines_with_slips("( two\nlines)\n1 ( n )"), [1]);
    }

    #[test]
    fn other_parentheses_are_left_alone() {
        for text in ["( f(x) -- )", "( in [0,n) -- )", "( see (this one)\n1) first\n)", "(emit) \\ a)", ".\" ( a)\""] {
            assert_eq!(lines_with_slips(text), [], "{text}");
        }
    }

    #[test]
    fn to_is_suspect_only_where_it_is_compiled() {
        assert_eq!(lines_with_slips("1 TO v\n: a\n1 TO v 2 *TO p ;\n2 TO v"), [2, 2]);
        assert_eq!(lines_with_slips(": a [ 1 TO v ] ['] TO v [TO] v ;\n: TO v ;"), []);
    }
}
