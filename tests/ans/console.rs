//! What a person at the prompt sees.

use crate::{IMAGES, transcript};

#[test]
fn each_image_has_the_manners_of_its_model() {
    let input = ": sq\r\ndup * ;\n7 sq\t.\r";
    assert_eq!(transcript("dtc816", input), ": sq\n [OK]\ndup * ;\n OK\n7 sq\t.\n49  OK\n");
    assert_eq!(transcript("stc816", input), ": sq  compiled\ndup * ;  ok\n7 sq\t. 49  ok\n");
}

#[test]
fn numbers_and_text_are_printed() {
    for (line, printed) in [
        ("-12 . 255 hex . -1. d. decimal", "-12 FF -1 "),
        ("-5 4 .r 5 3 u.r 123 1 .r 70000. 7 d.r", "  -5  5123  70000"),
        (".( a) 2 spaces -1 spaces 98 emit : c .\" c\" space ; c", "a  bc "),
        ("1 2 .s", "<2> 1 2 "),
        ("vocabulary v also v order", "V FORTH FORTH current: FORTH "),
        ("7 99\x08\x7f8 + .", "15 "),
    ] {
        for image in IMAGES {
            let text = transcript(image, &format!("{line}\n")).replace(" OK", " ok");
            assert!(text.ends_with(&format!("{printed} ok\n")), "{image}: {text:?}");
        }
    }
}

#[test]
fn an_error_is_explained_and_leaves_a_working_system() {
    let long_line = "1 ".repeat(300);
    for (line, message) in [
        (": t nope ;", "nope? word not found"),
        ("drop", "stack underflow"),
        (".", "stack underflow"),
        ("begin 1 again", "stack overflow"),
        (":noname recurse ; execute", "return stack overflow"),
        ("1 0 mod", "division by zero"),
        (": t if ;", ";? unbalanced control structure"),
        (": t leave ;", "leave? unbalanced control structure"),
        ("3 0 do then", "then? unbalanced control structure"),
        ("1 >r", ">r? only works while compiling"),
        ("variable", "variable? needs a name after it"),
        ("1 abort\" out of tea\"", "out of tea"),
        ("hex -99 throw", "exception -153"),
        ("here 9 erase here execute", "jump into empty memory"),
        (&long_line, "line or string too long"),
    ] {
        for image in IMAGES {
            let text = transcript(image, &format!("{line}\n[defined] t . depth . state ?\n"));
            assert!(text.contains(&format!("{message}\n[defined]")), "{image}: {text:?}");
            assert!(text.replace(" OK", " ok").ends_with("0 0 0  ok\n"), "{image}: {text:?}");
        }
    }
}

#[test]
fn quit_keeps_the_stack_and_bye_reads_no_further() {
    for image in IMAGES {
        let text = transcript(image, "41 quit 0\n1+ . bye\n77 .\n");
        assert!(text.ends_with("42 "), "{image}: {text:?}");
    }
}
