//! The server between `initialize` and `shutdown`.

use std::time::{Duration, Instant};

use lsp_server::{ErrorCode, Notification, Request, ResponseError};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::answers::Question;
use super::client::Client;
use super::documents::Documents;
use super::transport::Output;
use super::trials::Trials;
use super::worker::Report;
use super::{Reply, diagnostics, fixes, refusal};

/// How often an idle server looks whether an included file has changed on disk.
const POLL: Duration = Duration::from_secs(1);
/// While trials are under way, their verdicts are published at most so often.
const BATCH: Duration = Duration::from_millis(100);

pub struct Server {
    client: Client,
    documents: Documents,
    trials: Trials,
    /// When diagnostics were last sent.
    published: Instant,
}

/// The part of the parameters of a message at a JSON pointer.
pub fn parameter<T: DeserializeOwned>(params: &Value, path: &str) -> Result<T, ResponseError> {
    T::deserialize(params.pointer(path).unwrap_or(&Value::Null))
        .map_err(|error| refusal(ErrorCode::InvalidParams, format!("in `params{path}`: {error}")))
}

impl Server {
    pub fn new(client: Client, trials: Trials) -> Server {
        Server { client, documents: Documents::default(), trials, published: Instant::now() }
    }

    pub fn answer(
        &mut self,
        Request { method, params, .. }: Request,
        output: &mut Output,
    ) -> Reply {
        let answer: fn(&Question<'_>) -> Reply = match method.as_str() {
            "textDocument/hover" => |it| it.hover(),
            "textDocument/definition" => |it| it.definition(),
            "textDocument/references" => |it| it.references(),
            "textDocument/documentHighlight" => |it| it.highlights(),
            "textDocument/documentSymbol" => |it| Ok(it.outline()),
            "textDocument/completion" => |it| it.completions(),
            "textDocument/codeAction" => fixes::offer,
            "workspace/executeCommand" => return fixes::apply(&params, &self.documents, output),
            _ => return Err(refusal(ErrorCode::MethodNotFound, format!("linc has no `{method}`"))),
        };
        let uri: String = parameter(&params, "/textDocument/uri")?;
        self.refresh(output);
        let (documents, client, params) = (&self.documents, self.client, &params);
        let question = documents.get(&uri).and_then(|document| {
            Some(Question {
                documents,
                document,
                analysis: document.analysis.as_ref()?,
                client,
                params,
            })
        });
        question.as_ref().map_or(Ok(Value::Null), answer)
    }

    pub fn take_notice(
        &mut self,
        Notification { method, params }: Notification,
        output: &mut Output,
    ) {
        let done = match method.as_str() {
            "textDocument/didOpen" => self.edit(&params, "/textDocument/text"),
            "textDocument/didChange" => self.change(&params),
            "textDocument/didClose" => {
                parameter(&params, "/textDocument/uri").map(|uri: String| {
                    self.documents.close(&uri).inspect(|it| diagnostics::clear(it, output));
                })
            }
            _ => Ok(()),
        };
        if let Err(error) = done {
            output.log(&format!("`{method}` is ignored: {}", error.message));
        }
    }

    fn change(&mut self, params: &Value) -> Result<(), ResponseError> {
        let invalid = |message| Err(refusal(ErrorCode::InvalidParams, message));
        if self.documents.get(&parameter::<String>(params, "/textDocument/uri")?).is_none() {
            return invalid("the document is not open");
        }
        match params["contentChanges"].as_array().map(Vec::as_slice) {
            Some([earlier @ .., last]) if last["range"].is_null() => {
                self.edit(params, &format!("/contentChanges/{}/text", earlier.len()))
            }
            _ => invalid("expected the whole text as the last change"),
        }
    }

    /// Gives a document the text that stands at a pointer.
    fn edit(&mut self, params: &Value, text: &str) -> Result<(), ResponseError> {
        let (uri, text): (String, String) =
            (parameter(params, "/textDocument/uri")?, parameter(params, text)?);
        self.documents.set(&uri, parameter(params, "/textDocument/version")?, &text);
        Ok(())
    }

    pub fn hear(&mut self, worker: u64, report: Option<Report>) {
        self.trials.hear(worker, report, &mut self.documents);
    }

    /// Brings the analyses and the diagnostics up to date, one document after the other.
    fn refresh(&mut self, output: &mut Output) {
        for number in 0..self.documents.all.len() {
            let is_new = self.documents.refresh(number);
            let document = &mut self.documents.all[number];
            if is_new {
                self.trials.outdate(document, output);
            }
            let is_due = is_new || !document.is_untried || self.published.elapsed() >= BATCH;
            if is_due && !std::mem::replace(&mut document.is_published, true) {
                diagnostics::publish(
                    &self.documents.all[number],
                    &self.documents,
                    self.client,
                    output,
                );
                self.published = Instant::now();
            }
        }
    }

    /// Does what has been put off, and says how long the server can then wait.
    pub fn catch_up(&mut self, output: &mut Output) -> Duration {
        self.refresh(output);
        let rest = self.trials.attend(&mut self.documents, self.client, output).unwrap_or(POLL);
        rest.min(if self.documents.all.iter().all(|it| it.is_published) { POLL } else { BATCH })
    }

    pub fn shut_down(&mut self, output: &mut Output) {
        self.trials.stop(output);
    }
}
