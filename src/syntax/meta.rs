//! The commands that begin with `#`.

use super::ast::{Command, Expectation, Name, Plain, Setting};
use super::lexer::{Token, unescape};
use super::{Flaw, Parser, Span, nearest};

/// Each command, with its arguments and what it does.
pub const META_COMMANDS: &[[&str; 3]] = &[
    ["assert", "GOAL", "Expect a proof"],
    ["assert_not", "GOAL", "Expect no proof"],
    ["assert_raise", "GOAL", "Expect the search to leave Bedwyr's fragment"],
    ["clear_table", "PRED", "Forget one table"],
    ["clear_tables", "", "Forget all tables"],
    ["debug", "[on|off]", "Show the calls of tabled goals"],
    ["env", "", "List the types, constants and predicates"],
    ["equivariant", "[on|off]", "Table goals up to renaming of generic names"],
    ["exit", "", "Stop reading"],
    ["export", "\"FILE\"", "Write the tables as XML"],
    ["freezing", "[N]", "Chain backwards through N theorems, on trust"],
    ["help", "", "Show this list"],
    ["include", "\"FILE\"...", "Read files, each once"],
    ["proof", "", "Show the derivation of the last verdict"],
    ["reload", "", "Read the files of the session again"],
    ["reset", "", "Forget all declarations"],
    ["saturation", "[N]", "Chain forwards through N theorems, on trust"],
    ["save_proof", "\"FILE\"", "Write the certificate of the last verdict"],
    ["save_table", "PRED \"FILE\"", "Write a table as a definition"],
    ["session", "\"FILE\"...", "Forget all declarations, and read these files"],
    ["show_def", "PRED", "Show a definition"],
    ["show_table", "PRED", "List the settled goals of a predicate"],
    ["time", "[on|off]", "Show the time of each solution"],
    ["transitions", "\"FILE\" STEP START", "Define two predicates from an .aut file"],
    ["typeof", "TERM", "Show the type of a term and of its variables"],
    ["why", "", "Show the run behind the last verdict"],
];

impl<'a> Parser<'a> {
    pub(super) fn meta_command(&mut self, name: &'a str, span: Span) -> Result<Command<'a>, Flaw> {
        let text = |name: Name<'_>| name.text.to_owned();
        Ok(match name {
            "assert" => Command::Assert(Expectation::Proof, self.term()?),
            "assert_not" => Command::Assert(Expectation::NoProof, self.term()?),
            "assert_raise" => Command::Assert(Expectation::Error, self.term()?),
            "include" => Command::Include(self.file_names()?),
            "transitions" => Command::Transitions(
                self.file_name()?,
                [self.new_predicate("transitions")?, self.new_predicate("initial state")?],
            ),
            "typeof" => Command::TypeOf(self.term()?),
            "show_def" => Command::ShowDefinition(self.name()?),
            "show_table" => Command::ShowTable(self.name()?),
            "clear_table" => Command::ClearTable(self.name()?),
            "save_table" => Command::SaveTable(self.name()?, self.file_name()?),
            "exit" => Command::Exit,
            _ => Command::Plain(match name {
                "clear_tables" => Plain::ClearTables,
                "help" => Plain::Help,
                "env" => Plain::Environment,
                "why" => Plain::Why,
                "proof" => Plain::Proof(None),
                "save_proof" => Plain::Proof(Some(text(self.file_name()?))),
                "export" => Plain::Export(text(self.file_name()?)),
                "reload" => Plain::Session(None),
                "reset" => Plain::Session(Some(Vec::new())),
                "session" => {
                    Plain::Session(Some(self.file_names()?.into_iter().map(text).collect()))
                }
                "debug" => Plain::Set(Setting::Debug(self.flag()?)),
                "time" => Plain::Set(Setting::Time(self.flag()?)),
                "equivariant" => Plain::Set(Setting::Equivariant(self.flag()?)),
                "freezing" => Plain::Set(Setting::Freezing(self.bound()?)),
                "saturation" => Plain::Set(Setting::Saturation(self.bound()?)),
                _ => {
                    let message = format!("expected a command such as `#assert`, found `#{name}`");
                    let near = match name {
                        "assert_false" | "assert_fail" | "assert_fails" | "refute" => {
                            Some("assert_not")
                        }
                        "assert_true" | "check" | "query" => Some("assert"),
                        _ => nearest(name, META_COMMANDS.iter().map(|it| it[0])),
                    };
                    return Err(match near {
                        Some(near) => Flaw::input(span, message)
                            .suggest(Some(near))
                            .fix(span, format!("#{near}")),
                        None => Flaw::input(span, message).advise("`#help.` lists them"),
                    });
                }
            }),
        })
    }

    /// The name that `#transitions` is to give to a part of a system.
    fn new_predicate(&mut self, part: &str) -> Result<Name<'a>, Flaw> {
        let example = "`#transitions \"a.aut\" step start.`";
        self.name().map_err(|_| self.expected(&format!("a name for the {part}, as in {example}")))
    }

    fn flag(&mut self) -> Result<bool, Flaw> {
        let on = match self.peek()?.0 {
            Token::Dot | Token::End => return Ok(true),
            Token::Lower(word @ ("on" | "true" | "off" | "false")) => matches!(word, "on" | "true"),
            _ => return Err(self.expected("`on` or `off`")),
        };
        self.advance();
        Ok(on)
    }

    /// A number, of which none or a negative one stands for the largest.
    fn bound(&mut self) -> Result<u32, Flaw> {
        let Token::Number(digits) = self.peek()?.0 else { return Ok(u32::MAX) };
        self.advance();
        Ok(digits.parse().unwrap_or(u32::MAX))
    }

    pub(super) fn file_name(&mut self) -> Result<Name<'a>, Flaw> {
        let (Token::Text(quoted), span) = self.peek()? else {
            return Err(self.expected("a file name in double quotes"));
        };
        self.advance();
        Ok(Name { text: self.arena.alloc_str(&unescape(quoted)), span })
    }

    fn file_names(&mut self) -> Result<Vec<Name<'a>>, Flaw> {
        let mut names = Vec::new();
        while !matches!(self.peek()?.0, Token::Dot | Token::End) {
            names.push(self.file_name()?);
        }
        Ok(names)
    }
}
