//! Problems as the protocol's diagnostics.

use linc::editing::{Problem, Severity};
use lsp_types::{DiagnosticSeverity, Range};
use serde_json::{Value, json};

use super::client::Client;
use super::documents::{Document, Documents};
use super::positions::Encoding;
use super::transport::Output;

const PUBLISH: &str = "textDocument/publishDiagnostics";

pub fn new(range: Range, severity: Severity, message: &str) -> Value {
    let severity = match severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::Note => DiagnosticSeverity::INFORMATION,
    };
    json!({"range": range, "severity": severity, "source": "linc", "message": message})
}

pub fn of(problem: &Problem, encoding: Encoding) -> Value {
    new(encoding.range(&problem.place), problem.severity, &problem.message)
}

/// Sends all that is known to be wrong with a document.
pub fn publish(document: &Document, documents: &Documents, client: Client, output: &mut Output) {
    let problems = document.analysis.iter().flat_map(|it| it.problems()).map(|problem| {
        let mut diagnostic = of(problem, client.encoding);
        let origin = problem.origin.as_ref().filter(|_| client.related_information);
        if let Some(location) = origin.and_then(|it| documents.location(it, client.encoding)) {
            diagnostic["relatedInformation"] =
                json!([{"location": location, "message": "the error is here"}]);
        }
        diagnostic
    });
    let all = Value::from_iter(problems.chain(document.verdicts.values().cloned()));
    let params = json!({"uri": document.uri, "version": document.version, "diagnostics": all});
    output.notify(PUBLISH, params);
}

pub fn clear(document: &Document, output: &mut Output) {
    output.notify(PUBLISH, json!({"uri": document.uri, "diagnostics": []}));
}
