//! Shows a guest's grid: live on a terminal, and otherwise once at the end, as text.

use std::io::{self, IsTerminal, Write};

use crossterm::cursor::MoveTo;
use crossterm::style::Print;
use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{execute, queue};
use forthwith::Screen;

use super::Display;

#[derive(Default)]
pub struct ScreenView {
    last: Option<Screen>,
    /// Once the terminal is ours: its size, and the rows that are on it.
    drawn: Option<((u16, u16), Vec<String>)>,
    /// The first row and column in view, on a terminal smaller than the grid.
    origin: (u16, u16),
}

impl ScreenView {
    pub fn show(&mut self, screen: Screen) -> io::Result<()> {
        if io::stdout().is_terminal() {
            self.draw(&screen)?;
        }
        self.last = Some(screen);
        Ok(())
    }

    fn draw(&mut self, screen: &Screen) -> io::Result<()> {
        let whole = (screen.rows[0].len() as u16, screen.rows.len() as u16);
        let size = terminal::size().ok().filter(|&(columns, rows)| columns > 0 && rows > 0).unwrap_or(whole);
        let mut frame = Vec::new();
        if self.drawn.is_none() {
            Display::FullScreen.announce();
            queue!(frame, EnterAlternateScreen)?;
        }
        let old = self.drawn.take().filter(|(old_size, _)| *old_size == size).map(|(_, rows)| rows);
        if old.is_none() {
            queue!(frame, Clear(ClearType::All))?;
        }
        let (column, row) = screen.cursor;
        self.origin = (follow(self.origin.0, column, size.0, whole.0), follow(self.origin.1, row, size.1, whole.1));
        let visible = |row: &String| row.chars().skip(self.origin.0.into()).take(size.0.into()).collect::<String>();
        let rows: Vec<_> = screen.rows.iter().skip(self.origin.1.into()).take(size.1.into()).map(visible).collect();
        for (index, text) in rows.iter().enumerate() {
            if old.as_ref().and_then(|old| old.get(index)) != Some(text) {
                queue!(frame, MoveTo(0, index as u16), Clear(ClearType::CurrentLine), Print(text.trim_end()))?;
            }
        }
        queue!(frame, MoveTo(column - self.origin.0, row - self.origin.1))?;
        self.drawn = Some((size, rows));
        io::stdout().write_all(&frame).and_then(|()| io::stdout().flush())
    }

    /// Gives the terminal back, or prints the last screen where there is none.
    pub fn close(&mut self) -> io::Result<()> {
        match (self.drawn.take(), self.last.take()) {
            (Some(_), _) => {
                Display::Plain.announce();
                execute!(io::stdout(), LeaveAlternateScreen)
            }
            (None, Some(screen)) => {
                let text: Vec<_> = screen.rows.iter().map(|row| row.trim_end()).collect();
                writeln!(io::stdout(), "{}", text.join("\n").trim_matches('\n'))
            }
            (None, None) => Ok(()),
        }
    }
}

impl Drop for ScreenView {
    fn drop(&mut self) {
        _ = self.close();
    }
}

/// Moves the start of a view just enough to keep the cursor in it.
fn follow(start: u16, cursor: u16, view: u16, whole: u16) -> u16 {
    start.min(whole.saturating_sub(view)).clamp((cursor + 1).saturating_sub(view), cursor)
}
