//! Columns, in the units that were agreed with the editor.

use linc::editing::{Place, Point};
use lsp_types::{Position, Range};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    pub fn name(self) -> &'static str {
        match self {
            Encoding::Utf8 => "utf-8",
            Encoding::Utf16 => "utf-16",
            Encoding::Utf32 => "utf-32",
        }
    }

    pub fn named(name: &str) -> Option<Encoding> {
        [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32].into_iter().find(|it| it.name() == name)
    }

    fn width(self, character: char) -> usize {
        match self {
            Encoding::Utf8 => character.len_utf8(),
            Encoding::Utf16 => character.len_utf16(),
            Encoding::Utf32 => 1,
        }
    }

    pub fn range(self, place: &Place) -> Range {
        let position = |Point { line, before }| {
            let column = match before.is_ascii() {
                true => before.len(),
                false => before.chars().map(|it| self.width(it)).sum(),
            };
            Position::new(line as u32, column as u32)
        };
        Range::new(position(place.start()), position(place.end()))
    }

    /// The point of a position, in a text whose lines end in `\n`. One inside a character is before that, and
    /// one past the end of a line is at that end.
    pub fn point(self, text: &str, position: Position) -> Point<'_> {
        let (line, mut column) = (position.line as usize, 0);
        let whole = text.split('\n').nth(line).unwrap_or_default();
        let end = whole.find(|character| {
            column += self.width(character);
            column > position.character as usize
        });
        Point { line, before: &whole[..end.unwrap_or(whole.len())] }
    }
}
