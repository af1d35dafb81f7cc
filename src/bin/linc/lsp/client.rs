//! What the editor can do, and what the server offers it.

use serde_json::{Value, json};

use super::fixes;
use super::positions::Encoding;

#[derive(Clone, Copy)]
pub struct Client {
    pub encoding: Encoding,
    pub markdown_in_hover: bool,
    pub markdown_in_completion: bool,
    pub hierarchical_symbols: bool,
    /// Whether a code action can hold its edit. Otherwise it is a command.
    pub action_literals: bool,
    pub applies_edits: bool,
    pub versioned_edits: bool,
    pub related_information: bool,
    pub progress: bool,
}

impl Client {
    /// A capability that is missing or has an unknown form counts as absent.
    pub fn new(capabilities: &Value) -> Client {
        let at = |path| capabilities.pointer(path).unwrap_or(&Value::Null);
        let names = |path| at(path).as_array().into_iter().flatten().filter_map(Value::as_str);
        // Each list begins with what the editor likes best.
        let markdown = |path| {
            names(path).find(|&it| it == "markdown" || it == "plaintext") == Some("markdown")
        };
        Client {
            encoding: names("/general/positionEncodings")
                .find_map(Encoding::named)
                .unwrap_or_default(),
            markdown_in_hover: markdown("/textDocument/hover/contentFormat"),
            markdown_in_completion: markdown(
                "/textDocument/completion/completionItem/documentationFormat",
            ),
            hierarchical_symbols: at(
                "/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport",
            ) == true,
            action_literals: at("/textDocument/codeAction/codeActionLiteralSupport").is_object(),
            applies_edits: at("/workspace/applyEdit") == true,
            versioned_edits: at("/workspace/workspaceEdit/documentChanges") == true,
            related_information: at("/textDocument/publishDiagnostics/relatedInformation") == true,
            progress: at("/window/workDoneProgress") == true,
        }
    }

    /// The result of `initialize`.
    pub fn greeting(self) -> Value {
        // With whole texts, a change that is lost or misplaced is mended by the next.
        let change = lsp_types::TextDocumentSyncKind::FULL;
        let mut capabilities = json!({
            "positionEncoding": self.encoding.name(),
            "textDocumentSync": {"openClose": true, "change": change},
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "documentSymbolProvider": true,
            "completionProvider": {"triggerCharacters": ["#"]},
        });
        if self.action_literals {
            capabilities["codeActionProvider"] = json!({"codeActionKinds": [fixes::KIND]});
        } else if self.applies_edits {
            capabilities["codeActionProvider"] = true.into();
            capabilities["executeCommandProvider"] = json!({"commands": [fixes::COMMAND]});
        }
        let server = json!({"name": "linc", "version": env!("CARGO_PKG_VERSION")});
        json!({"capabilities": capabilities, "serverInfo": server})
    }
}
