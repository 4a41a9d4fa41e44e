//! The TCP console.

use forthwith::Image;

use crate::{CONSOLE, LOOP, serve};

#[test]
fn each_connection_has_a_prompt_of_its_own_on_every_image() {
    for image in Image::builtin_names() {
        let server = serve(": six 6 ;", &format!("{CONSOLE} --image {image}"));
        let (mut one, mut other) = (server.console(), server.console());
        one.send(": mine\r\nsix 1+ ;\r\n").expect(" ok\r\n");
        assert_eq!(one.send("mine .\r\n").expect(" ok\r\n").replace(' ', ""), "7ok\r\n", "{image}");
        let session = other.send("mine\nKEY EMIT\n*six .").end_input().rest();
        let lines: Vec<_> = session.lines().skip(1).map(|line| line.replace(' ', "")).collect();
        assert!(lines[0].contains("mine") && lines[1..] == ["*ok", "6ok"], "{image}: {session}");
        assert_eq!(one.send("BYE\n1 .\n").rest(), "");
    }
}

#[test]
fn telnet_commands_are_answered_and_ctrl_c_interrupts() {
    const DO_ECHO: &[u8] = b"\xff\xfd\x01";
    const WINDOW_SIZE: &[u8] = b"\xff\xfa\x1f\x00\x50\x00\x18\xff\xf0";
    const INTERRUPT: &[u8] = b"\xff\xf4";
    let server = serve("", &format!("{CONSOLE} --timeout 1000"));
    let mut console = server.console();
    console.send([DO_ECHO, b"1 ", WINDOW_SIZE, b". 255 EMIT NL>\r\0"].concat());
    console.expect(b"\xff\xfc\x011\xff\xff\r\n ok\r\n");
    for line in [": x 42 EMIT BEGIN AGAIN ; x\r\n", "42 EMIT KEY\r\n"] {
        console.send(line).expect("*");
        console.send(INTERRUPT).expect("interrupted\r\n");
    }
    console.send("2 .\r\n").expect("2 ok");
}

#[test]
fn a_synch_takes_no_key_with_it() {
    let server = serve("", CONSOLE);
    let mut console = server.console();
    // Clients differ in which of its two bytes is urgent.
    console.send("1").send_urgent(b"\xff\xf2").send("2 .\r\n").expect("12 ok");
    console.send("3").send_urgent(b"\xff").send(b"\xf24 .\r\n").expect("34 ok");
}

#[test]
fn a_line_that_runs_too_long_is_stopped() {
    let server = serve("", &format!("{CONSOLE} --timeout 0.5"));
    server.console().send(format!("{LOOP}\n1 .\n")).expect("timeout after 0.5 seconds\r\n  in forever\r\n1 ok");
}

#[test]
fn there_is_no_way_out_of_the_entry_word() {
    let prelude = ": do DUP 'q' = IF QUIT THEN DUP 'a' = IF ABORT\" no\" THEN DUP 'b' = IF BYE THEN EMIT ;
                   : app .\" hi\" NL> KEY do KEY DROP RDLN WORD STYPE ;";
    let server = serve(prelude, &format!("{CONSOLE} --entry app"));
    let escape = "\nword 6 7 * .\n6 7 * .\n";
    for (key, ending) in [("x", "xword"), ("q", ""), ("b", ""), ("a", "no\r\n")] {
        let session = server.console().send([key, escape].concat()).rest();
        assert!(session.starts_with(&format!("hi\r\n{ending}")) && !session.contains("42"), "{session}");
    }
    assert!(server.console().end_input().rest().contains("end of input"));
}

#[test]
fn a_waiting_vm_holds_no_thread_and_no_time_runs() {
    let server = serve(": app 42 EMIT KEY EMIT ;", &format!("{CONSOLE} --entry app --jobs 1 --timeout 0.5"));
    let mut consoles: Vec<_> = (0..50).map(|_| server.console()).collect();
    consoles.iter_mut().for_each(|console| _ = console.expect("*"));
    assert_eq!(server.eval("a", LOOP)["status"], "timeout");
    consoles.iter_mut().for_each(|console| assert_eq!(console.send("k").rest(), "k"));
}

#[test]
fn an_idle_console_leaves_memory_and_comes_back() {
    let server = serve("", &format!("{CONSOLE} --unload-after 0.05"));
    let mut console = server.console();
    console.send(": seven 7 ; 3 BLK@ 'x' BLK( C! BLK!! FLUSH nonesuch\n").expect("not found");
    server.wait_for_metric("vms_loaded", 0.0);
    console.send("8\n").expect(" ok");
    server.wait_for_metric("vms_loaded", 0.0);
    console.send(". seven . 3 BLK@ BLK( C@ EMIT\n").expect("87x ok");
}
