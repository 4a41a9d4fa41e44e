//! The character screen of Collapse OS's grid images.

/// A screen of cells with a cursor. A write stores a character and moves right, but never scrolls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    rows: [[u8; Self::COLUMNS as usize]; Self::ROWS as usize],
    column: u8,
    row: u8,
}

impl Default for Grid {
    fn default() -> Self {
        Self { rows: [[b' '; _]; _], column: 0, row: 0 }
    }
}

impl Grid {
    pub const COLUMNS: u8 = 80;
    pub const ROWS: u8 = 32;

    /// Printable ASCII, top row first.
    pub fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.rows.iter().map(|row| &row[..])
    }

    /// Column and row.
    pub fn cursor(&self) -> (u8, u8) {
        (self.column, self.row)
    }

    pub(super) fn set_column(&mut self, column: u8) {
        self.column = column.min(Self::COLUMNS - 1);
    }

    pub(super) fn set_row(&mut self, row: u8) {
        self.row = row.min(Self::ROWS - 1);
    }

    pub(super) fn put(&mut self, byte: u8) {
        self.rows[usize::from(self.row)][usize::from(self.column)] =
            if (b' '..=b'~').contains(&byte) { byte } else { b'~' };
        if self.column + 1 < Self::COLUMNS {
            self.column += 1;
        } else if self.row + 1 < Self::ROWS {
            (self.column, self.row) = (0, self.row + 1);
        }
    }

    pub(super) fn scroll(&mut self) {
        self.rows[0].fill(b' ');
        self.rows.rotate_left(1);
        (self.column, self.row) = (0, Self::ROWS - 1);
    }
}
