//! `linc lsp`: a language server on standard input and output.
//!
//! One thread handles the messages in order. It reads files but never searches: a [worker] does that, in a
//! process of its own.

mod answers;
mod client;
mod diagnostics;
mod documents;
mod fixes;
mod positions;
mod server;
mod transport;
mod trials;
mod uris;
pub mod worker;

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver};

use linc::{Diagnostic, Fault};
use lsp_server::{ErrorCode, Message, Request, ResponseError};
use serde_json::Value;

use super::arguments::Lsp;
use super::console::Console;
use super::guard;
use server::Server;
use transport::{Input, Output};
use trials::Trials;
use worker::Limits;

/// The memory of the worker, on a machine that has enough.
const USUAL_MEMORY: usize = 1 << 30;

/// The result of a request.
type Reply = Result<Value, ResponseError>;

fn refusal(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

/// How far the conversation has come.
enum Stage {
    Uninitialized,
    Serving(Box<Server>),
    ShutDown,
}

pub fn run(arguments: &Lsp, console: &mut Console) {
    let memory = arguments.max_memory.unwrap_or_else(|| guard::default_memory().min(USUAL_MEMORY));
    let limits = Limits { time: arguments.timeout, memory };
    let (sender, receiver) = mpsc::channel();
    transport::listen(sender.clone());
    let (mut stage, mut output) = (Stage::Uninitialized, Output::default());
    let mut queue = VecDeque::new();
    while !output.is_closed() {
        match (next(&mut queue, &receiver, &mut stage, &mut output), &mut stage) {
            (Input::End, _) => break,
            (Input::Message(Message::Notification(it)), _) if it.method == "exit" => break,
            (Input::Malformed, _) => output.reject(),
            (Input::Message(Message::Request(request)), _) => {
                let (id, trials) = (request.id.clone(), || Trials::new(limits, sender.clone()));
                let reply = stage.answer(request, &queue, trials, &mut output);
                output.respond(id, reply);
            }
            (Input::Message(Message::Notification(it)), Stage::Serving(server)) => {
                server.take_notice(it, &mut output);
            }
            (Input::Report(run, report), Stage::Serving(server)) => server.hear(run, report),
            _ => {}
        }
    }
    if !matches!(stage, Stage::ShutDown) {
        console.error(&Diagnostic::new(Fault::Input, "the editor has left without a `shutdown`"));
    }
}

/// The next input. Only when none is left does the server catch up, so a burst of edits is checked once.
fn next(
    queue: &mut VecDeque<Input>,
    receiver: &Receiver<Input>,
    stage: &mut Stage,
    output: &mut Output,
) -> Input {
    loop {
        queue.extend(receiver.try_iter());
        match (queue.pop_front(), &mut *stage) {
            (Some(input), _) => return input,
            (None, Stage::Serving(server)) => {
                queue.extend(receiver.recv_timeout(server.catch_up(output)));
            }
            (None, _) => return receiver.recv().unwrap_or(Input::End),
        }
    }
}

impl Stage {
    /// Answers a request, after which `later` has already arrived.
    fn answer(
        &mut self,
        request: Request,
        later: &VecDeque<Input>,
        trials: impl FnOnce() -> Trials,
        output: &mut Output,
    ) -> Reply {
        let cancels = |input: &Input| match input {
            Input::Message(Message::Notification(it)) => {
                it.method == "$/cancelRequest" && it.params["id"] == serde_json::json!(request.id)
            }
            _ => false,
        };
        match (&mut *self, request.method.as_str()) {
            (Stage::Uninitialized, "initialize") => {
                let client = client::Client::new(&request.params["capabilities"]);
                *self = Stage::Serving(Box::new(Server::new(client, trials())));
                Ok(client.greeting())
            }
            (Stage::Uninitialized, _) => {
                Err(refusal(ErrorCode::ServerNotInitialized, "expected `initialize` first"))
            }
            (Stage::ShutDown, _) => {
                Err(refusal(ErrorCode::InvalidRequest, "expected only `exit` after `shutdown`"))
            }
            (_, "initialize") => {
                Err(refusal(ErrorCode::InvalidRequest, "expected only one `initialize`"))
            }
            (Stage::Serving(server), "shutdown") => {
                server.shut_down(output);
                *self = Stage::ShutDown;
                Ok(Value::Null)
            }
            _ if later.iter().any(cancels) => Err(refusal(ErrorCode::RequestCanceled, "cancelled")),
            (Stage::Serving(server), _) => server.answer(request, output),
        }
    }
}
