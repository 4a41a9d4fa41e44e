//! A compiler that fails costs a server no request.

use rustix::process::Signal;

use crate::serve;
use crate::server::wait_until;

#[test]
fn failed_compilations_are_counted_and_logged_once() {
    for fault in ["thread", "simplify"] {
        let server = serve(": sum 0 30000 0 DO 3 + LOOP ;", &format!("--debug-jit inject={fault}"));
        wait_until(|| {
            assert_eq!(server.output("a", "sum sum sum sum + + + ."), "32320");
            server.metric("compile_failures_total") > 1.0
        });
        server.signal(Signal::TERM);
        let (code, log) = server.wait();
        assert_eq!((code, log.matches(r#""message":"a compilation failed""#).count()), (Some(0), 1), "{log}");
    }
}
