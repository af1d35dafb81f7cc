//! Quick fixes: the edits that the messages name.

use linc::editing::Problem;
use lsp_server::ErrorCode;
use lsp_types::{Range, TextEdit};
use serde_json::{Value, json};

use super::answers::Question;
use super::documents::Documents;
use super::server::parameter;
use super::transport::Output;
use super::{Reply, diagnostics, refusal};

pub const KIND: &str = "quickfix";
/// For an editor whose code actions are commands. Its arguments are a URI, a version and an edit.
pub const COMMAND: &str = "linc.fix";

/// The fixes for the problems on the lines of a range.
pub fn offer(Question { document, analysis, client, params, .. }: &Question<'_>) -> Reply {
    let Range { start, end } = parameter(params, "/range")?;
    let kinds = params["context"]["only"].as_array();
    let is_wanted = kinds.is_none_or(|kinds| kinds.iter().any(|it| it == KIND || it == ""));
    let is_asked = |it: Range| is_wanted && it.start.line <= end.line && start.line <= it.end.line;
    let action = |problem: &Problem| {
        let (place, text) = problem.fix.as_ref()?;
        let edit = TextEdit::new(client.encoding.range(place), text.clone());
        if !is_asked(client.encoding.range(&problem.place)) && !is_asked(edit.range) {
            return None;
        }
        let (title, uri, version) = (title(place.text(), text), &document.uri, document.version);
        if !client.action_literals {
            return Some(
                json!({"title": title, "command": COMMAND, "arguments": [uri, version, edit]}),
            );
        }
        let versioned = json!({"textDocument": {"uri": uri, "version": version}, "edits": [edit]});
        let edit = match client.versioned_edits {
            true => json!({"documentChanges": [versioned]}),
            false => json!({"changes": {uri: [edit]}}),
        };
        let mended = [diagnostics::of(problem, client.encoding)];
        Some(
            json!({"title": title, "kind": KIND, "diagnostics": mended, "isPreferred": true, "edit": edit}),
        )
    };
    Ok(analysis.problems().iter().filter_map(action).collect())
}

fn title(old: &str, new: &str) -> String {
    let short = |text: &str| {
        let line = Vec::from_iter(text.split_whitespace()).join(" ");
        line.char_indices().nth(40).map_or_else(|| line.clone(), |it| format!("{}…", &line[..it.0]))
    };
    match (short(old), short(new)) {
        (old, new) if new.is_empty() => format!("Remove `{old}`"),
        (old, new) if old.is_empty() => format!("Insert `{new}`"),
        (old, new) => format!("Write `{new}` for `{old}`"),
    }
}

/// Carries out [`COMMAND`].
pub fn apply(params: &Value, documents: &Documents, output: &mut Output) -> Reply {
    if params["command"] != COMMAND {
        return Err(refusal(ErrorCode::InvalidParams, format!("expected the command `{COMMAND}`")));
    }
    let (uri, version, edit): (String, i32, TextEdit) = parameter(params, "/arguments")?;
    if documents.get(&uri).is_none_or(|it| it.version != version) {
        return Err(refusal(ErrorCode::ContentModified, "the text has changed since"));
    }
    output.request("workspace/applyEdit", json!({"edit": {"changes": {uri: [edit]}}}));
    Ok(Value::Null)
}
