//! The modes of the terminal on standard input, and their restoration however the process ends.

mod input;
mod screen;

use std::io;
use std::sync::atomic::{AtomicU8, Ordering};

use rustix::stdio::stdin;
use rustix::termios::{InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr};

pub use self::input::Input;
pub use self::screen::ScreenView;
use crate::signals::{is_foreground, restore_terminal_on_signals, take_lost_modes, wait_for_foreground};

/// What is on the terminal besides plain text.
#[derive(Clone, Copy)]
pub enum Display {
    Plain,
    LineEditor,
    FullScreen,
}

static DISPLAY: AtomicU8 = AtomicU8::new(Display::Plain as u8);

impl Display {
    pub fn announce(self) {
        DISPLAY.store(self as u8, Ordering::Relaxed);
    }

    fn is_line_editor() -> bool {
        DISPLAY.load(Ordering::Relaxed) == Self::LineEditor as u8
    }

    /// The codes that undo the announced display. They are spelt out since a signal handler cannot format any.
    fn undoing() -> &'static [u8] {
        const END_BRACKETED_PASTE: &[u8] = b"\x1b[?2004l";
        const LEAVE_ALTERNATE_SCREEN: &[u8] = b"\x1b[?1049l";
        [b"", END_BRACKETED_PASTE, LEAVE_ALTERNATE_SCREEN][usize::from(DISPLAY.load(Ordering::Relaxed))]
    }
}

pub struct Terminal {
    original: Termios,
    reads_keys: bool,
    reads_control_keys: bool,
}

impl Terminal {
    /// `None` if standard input is not a terminal.
    pub fn open() -> io::Result<Option<Self>> {
        let Ok(original) = tcgetattr(stdin()) else { return Ok(None) };
        restore_terminal_on_signals(&original, Display::undoing, Display::is_line_editor)?;
        Ok(Some(Self { original, reads_keys: false, reads_control_keys: false }))
    }

    /// Delivers each key as it is pressed, with no echo. Ctrl-C still signals.
    pub fn read_keys(&mut self) -> io::Result<()> {
        if !std::mem::replace(&mut self.reads_keys, true) | take_lost_modes() {
            wait_for_foreground();
            let mut modes = self.original.clone();
            modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
            modes.input_modes -= InputModes::IXON;
            if self.reads_control_keys {
                modes.local_modes -= LocalModes::ISIG | LocalModes::IEXTEN;
                modes.input_modes -= InputModes::ICRNL | InputModes::INLCR | InputModes::IGNCR;
            }
            modes.special_codes[SpecialCodeIndex::VMIN] = 1;
            modes.special_codes[SpecialCodeIndex::VTIME] = 0;
            tcsetattr(stdin(), OptionalActions::Now, &modes)?;
        }
        Ok(())
    }

    /// From now on Enter is CR, and no key signals.
    pub fn read_all_keys(&mut self) -> io::Result<()> {
        self.reads_keys &= std::mem::replace(&mut self.reads_control_keys, true);
        self.read_keys()
    }

    pub fn restore(&mut self) {
        if std::mem::take(&mut self.reads_keys) && is_foreground() {
            _ = tcsetattr(stdin(), OptionalActions::Now, &self.original);
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.restore();
    }
}
