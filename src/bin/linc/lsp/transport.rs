//! The messages on the standard streams.

use std::io::{self, ErrorKind, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::{Value, json};

use super::Reply;
use super::worker::Report;

/// What the server waits for.
pub enum Input {
    Message(Message),
    /// Something that is no message.
    Malformed,
    /// The editor has closed the stream.
    End,
    /// From the worker of this number. `None` when it has ended.
    Report(u64, Option<Report>),
}

/// Reads standard input on a thread of its own, so that the editor never waits to write.
pub fn listen(sender: Sender<Input>) {
    std::thread::spawn(move || {
        // `Message::read` panics at a length that no vector can have.
        _ = catch_unwind(AssertUnwindSafe(|| {
            loop {
                _ = sender.send(match Message::read(&mut io::stdin().lock()) {
                    Ok(Some(message)) => Input::Message(message),
                    Err(error) if error.kind() == ErrorKind::InvalidData => Input::Malformed,
                    Ok(None) | Err(_) => break,
                });
            }
        }));
        _ = sender.send(Input::End);
    });
}

/// Standard output, to which nothing else writes.
#[derive(Default)]
pub struct Output {
    requests: i32,
    is_closed: bool,
}

impl Output {
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn respond(&mut self, id: RequestId, reply: Reply) {
        self.send(Response { id, response_result: reply }.into());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification { method: method.to_owned(), params }.into());
    }

    /// Sends a request whose response does not matter.
    pub fn request(&mut self, method: &str, params: Value) {
        self.requests = self.requests.wrapping_add(1);
        self.send(Request { id: self.requests.into(), method: method.to_owned(), params }.into());
    }

    /// Writes a warning to the editor's log.
    pub fn log(&mut self, message: &str) {
        let params = json!({"type": lsp_types::MessageType::WARNING, "message": message});
        self.notify("window/logMessage", params);
    }

    /// Answers what is no message. The `id` of that answer is null, which a [`Response`] cannot say.
    pub fn reject(&mut self) {
        let error = json!({"code": ErrorCode::ParseError as i32, "message": "expected a message"});
        let text = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
        let written = write!(io::stdout(), "Content-Length: {}\r\n\r\n{text}", text.len());
        self.is_closed |= written.and_then(|()| io::stdout().flush()).is_err();
    }

    fn send(&mut self, message: Message) {
        self.is_closed |= message.write(&mut io::stdout().lock()).is_err();
    }
}
